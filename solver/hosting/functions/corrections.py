"""Faults in running users' functions that are now corrected, and that may have spoilt rows.

A correction raises the revision only of the functions that it may affect, judged by the names and
strings in their code. Other functions keep their stored rows.
"""

from collections.abc import Collection

from solver.support.file_sets import FileSet

# Code that has none of these words, as a name or a string, can hardly change a folder.
_WRITING = {
    *("w", "wb", "wt", "w+", "a", "ab", "at", "a+", "r+", "rb+", "r+b", "xb", "O_CREAT"),
    *("write", "write_text", "write_bytes", "writelines", "touch", "dump", "FileHandler"),
    *("save", "savez", "savez_compressed", "savetxt", "tofile", "memmap", "shelve", "sqlite3"),
    *("to_csv", "to_json", "to_parquet", "to_pickle", "Memory"),
    *("mkdir", "makedirs", "rename", "unlink", "shutil", "subprocess", "Popen", "system", "popen"),
}


def bearing_on(words: Collection[str], files: FileSet) -> list[str]:
    """The corrections that affect a function with these words and files, worded for users."""
    corrections = {
        "a run no longer finds what earlier runs wrote among its files": (
            bool(files.sent) and not _WRITING.isdisjoint(words)
        ),
        "the scenarios of solver.stress now count towards the budget": "stress" in words,
    }
    return [correction for correction, applies in corrections.items() if applies]
