"""Lists past faults in how Milesweep ran users' functions, which might affect stored rows.

A correction raises a function's revision only if the names and strings in the function's code
suggest that the fault affected it. Other functions keep their stored rows.
"""

from collections.abc import Collection

from solver.support.file_sets import FileSet

# Code is very unlikely to write a file unless it has one of these words as a name or a string.
_WRITING = {
    *("w", "wb", "wt", "w+", "a", "ab", "at", "a+", "r+", "rb+", "r+b", "xb", "O_CREAT"),
    *("write", "write_text", "write_bytes", "writelines", "touch", "dump", "FileHandler"),
    *("save", "savez", "savez_compressed", "savetxt", "tofile", "memmap", "shelve", "sqlite3"),
    *("to_csv", "to_json", "to_parquet", "to_pickle", "Memory"),
    *("mkdir", "makedirs", "rename", "unlink", "shutil", "subprocess", "Popen", "system", "popen"),
}


def bearing_on(words: Collection[str], files: FileSet) -> list[str]:
    """Describes, for users, each correction that affects a function with these words and files."""
    corrections = {
        "a run no longer finds what earlier runs wrote among its files": (
            bool(files.sent) and not _WRITING.isdisjoint(words)
        ),
        "the scenarios of solver.stress now count towards the budget": "stress" in words,
        "the test scenarios of solver.solve now count towards the budget": (
            "solve" in words and ("chance" in words or "expected-makespan" in words)
        ),
    }
    return [correction for correction, applies in corrections.items() if applies]
