"""Reads annotations safely, even those that cannot be evaluated.

From Python 3.14 an annotation is evaluated only on demand, and so may name something that does not
exist, such as a type that is imported under `TYPE_CHECKING`.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# From Python 3.14 a class keeps its annotations in these attributes.
CLASS_FIELDS = ("__annotate_func__", "__annotations_cache__", "__classdictcell__")

if sys.version_info >= (3, 14):
    from annotationlib import Format, get_annotations

    def signature_of(function: Callable[..., Any]) -> inspect.Signature:
        return inspect.signature(function, annotation_format=Format.FORWARDREF)

    def of_class(cls: type) -> dict[str, Any]:
        """The class's own annotations, with a forward reference for each unknown name."""
        return get_annotations(cls, format=Format.FORWARDREF)

    @contextmanager
    def evaluated(function: Any) -> Iterator[None]:
        """Makes a function's `__annotations__` safe to read for the block."""
        annotate = function.__annotate__
        if annotate is None:
            yield
            return
        function.__annotations__ = get_annotations(function, format=Format.FORWARDREF)
        try:
            yield
        finally:
            function.__annotate__ = annotate

else:

    def signature_of(function: Callable[..., Any]) -> inspect.Signature:
        return inspect.signature(function)

    def of_class(cls: type) -> dict[str, Any]:
        return vars(cls).get("__annotations__", {})  # type: ignore[no-any-return]

    @contextmanager
    def evaluated(function: Any) -> Iterator[None]:
        yield
