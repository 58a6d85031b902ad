"""The benchmark. tests/bench/run starts it."""

import argparse
import tempfile
from pathlib import Path

from archive_part import archives
from codecs_part import all_codecs, main_codecs, small_files
from defer_part import defer
from history_part import flushes, repeats
from index_part import index
from limits_part import limits
from measuring import Setup
from models_part import models
from mount_part import mount
from older_part import last_release, older, worst_files
from prediction_part import prediction
from python_part import python_package
from search_part import search, transforms
from tree_part import tree

PARTS = {"codecs": all_codecs, "small": small_files, "limits": limits, "mount": mount,
         "tree": tree, "archives": archives, "search": search, "transforms": transforms,
         "older": older, "last": last_release, "models": models, "index": index,
         "prediction": prediction, "python": python_package, "repeats": repeats, "flushes": flushes,
         "worst": worst_files, "defer": defer}
SHORTCUTS = {"quick": main_codecs}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run")
    parser.add_argument("corpus", type=Path, help="from scripts/make-corpus, or any folder of files")
    parser.add_argument("parts", nargs="*", metavar="part",
                        help=f"{', '.join(PARTS)} (the default is all); quick: only the codecs that have targets")
    parser.add_argument("--runs", type=int, default=3, help="take the best of this many")
    parser.add_argument("--samples", type=Path, help="a folder of more data; see docs/performance.md")
    parser.add_argument("--plot", type=Path, help="write size against speed to this SVG file")
    arguments = parser.parse_intermixed_args()
    known = PARTS | SHORTCUTS
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not arguments.corpus.is_dir():
        parser.error(f"{arguments.corpus} is not a folder")
    has_tree = (arguments.corpus / "tree").is_dir()
    for name in arguments.parts or PARTS:
        if name in ("small", "mount") and not has_tree:
            print(f"\nPart '{name}' is not measured: the corpus has no tree/.")
            continue
        with tempfile.TemporaryDirectory(prefix="bwz-bench-") as scratch:
            # Commands are put together as text, so the corpus goes by a name that needs no quoting.
            corpus = Path(scratch, "corpus")
            (corpus / "files").mkdir(parents=True)
            given = Setup(arguments.corpus.resolve(), Path(scratch), arguments.runs, arguments.plot)
            for path in given.files:
                safe = "".join(c if c.isalnum() or c in "._-" else "_" for c in path.name)
                (corpus / "files" / safe).symlink_to(path)
            if has_tree:
                (corpus / "tree").symlink_to(given.corpus / "tree")
            known[name](Setup(corpus, given.scratch, given.runs, given.plot,
                              arguments.samples and arguments.samples.resolve()))


main()
