"""The list of what crowdsim wrote in a folder. Nothing else there is ever replaced or deleted."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from crowdsim.common.errors import InputError
from crowdsim.common.files import make_folder, write_atomically
from crowdsim.common.json_files import read_json, to_json
from crowdsim.experiments.results import file_names

_FORMAT = 1


class Inventory:
    """The files that crowdsim wrote in one folder, each named by its path from there.

    A file is listed before it is written. One that a user might edit is listed with its digest,
    and once edited it counts as theirs.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        #: By name: the file's digest, if it is one that a user might edit.
        self._files: dict[str, str | None] = {}
        #: Inner results folders, such as a search's steps, which are deleted with this one's.
        self._folders: list[str] = []
        try:
            stored = read_json(folder / file_names.FILE_LIST, _FORMAT, "files", "folders")
            self._files, self._folders = dict(stored["files"]), list(stored["folders"])
        except (ValueError, TypeError):
            from crowdsim.experiments.results import legacy_folders

            self._files = dict.fromkeys(legacy_folders.recognised_files(folder))
            self._folders = list(legacy_folders.recognised_folders(folder))
            self._record_digests(filter(_is_editable, self._files))

    def owns(self, name: str) -> bool:
        """Whether the file is there, is on the list, and has not been edited."""
        path = self.folder / name
        if name not in self._files or not self._is_inside(name) or path.is_symlink():
            return False
        digest = self._files[name]
        return path.is_file() and (digest is None or digest == _digest(path))

    def _is_inside(self, name: object) -> bool:
        """Whether the name stays within the folder.

        A list may have come with a stranger's folder, and a link may lead anywhere.
        """
        if not isinstance(name, str) or "\0" in name:
            return False
        root = self.folder.resolve()
        return root in (root / name).resolve().parents

    def owned(self) -> list[str]:
        """The files of crowdsim's that are there now, in inner folders too."""
        inner = (
            f"{name}/{file}"
            for name in filter(self._is_inside, self._folders)
            for file in (*Inventory(self.folder / name).owned(), file_names.FILE_LIST)
        )
        return [*inner, *filter(self.owns, self._files)]

    def edited(self) -> list[str]:
        """The files that a user has changed since crowdsim wrote them."""
        names = (name for name, digest in self._files.items() if digest and self._is_inside(name))
        return [name for name in names if (self.folder / name).exists() and not self.owns(name)]

    def check_free(self, names: Iterable[str]) -> None:
        """Refuse to write where somebody else's file is."""
        for name in names:
            path = self.folder / name
            if os.path.lexists(path) and not self.owns(name):
                edited = self._files.get(name) is not None
                problem = "was changed after crowdsim wrote it" if edited else "is not crowdsim's"
                raise InputError(
                    f"{path}: {problem}, so it will not be replaced; move it, or use another folder"
                )

    def reserve(self, names: Iterable[str]) -> None:
        """List files that are about to be written."""
        self._files |= dict.fromkeys(names)
        self._save()

    def adopt_folder(self, name: str) -> None:
        """List an inner results folder."""
        self._folders = sorted({*self._folders, name})
        self._save()

    @contextlib.contextmanager
    def writing(self, *names: str) -> Iterator[None]:
        """Check and list these names, for a block that writes their files."""
        self.check_free(names)
        self.reserve(names)
        try:
            for name in names:
                make_folder((self.folder / name).parent)
            yield
        except BaseException:
            with contextlib.suppress(OSError):  # The first failure is the one to report.
                self._note_written(names)
            raise
        self._note_written(names)

    def write(self, name: str, content: bytes) -> Path:
        with self.writing(name):
            write_atomically(self.folder / name, content)
        return self.folder / name

    def _note_written(self, names: Iterable[str]) -> None:
        for name in names:
            if not (self.folder / name).exists():
                del self._files[name]
        self._record_digests(name for name in names if name in self._files and _is_editable(name))
        self._save()

    def _record_digests(self, names: Iterable[str]) -> None:
        self._files |= {name: _digest(self.folder / name) for name in names}

    def remove(self, names: Iterable[str]) -> None:
        """Delete files that `owned` gave, and the folders that this empties."""
        emptied: set[PurePosixPath] = set()
        self._save()  # Without a list, what is left after a stop might not be recognised.
        for name in names:
            (self.folder / name).unlink(missing_ok=True)
            self._files.pop(name, None)
            emptied.update(PurePosixPath(name).parents[:-1])
        for inner in sorted(emptied, reverse=True):
            with contextlib.suppress(OSError):
                (self.folder / inner).rmdir()
        self._save()

    def forget_missing(self) -> None:
        """Drop the names that were only reserved, or whose files are gone, so they are free."""
        self._files = {
            name: digest for name, digest in self._files.items() if (self.folder / name).exists()
        }
        self._folders = [
            name for name in self._folders if (self.folder / name / file_names.FILE_LIST).exists()
        ]
        self._save()

    def _save(self) -> None:
        make_folder(self.folder)
        files = dict(sorted(self._files.items()))
        listed = {"format": _FORMAT, "files": files, "folders": self._folders}
        write_atomically(self.folder / file_names.FILE_LIST, to_json(listed))


def _is_editable(name: str) -> bool:
    """Whether a user might edit the file. A change to any other is damage, to be repaired."""
    folder = name.partition("/")[0]
    return name in (file_names.SCENARIO, file_names.RUNS_TABLE, file_names.REPORT) or (
        folder in (file_names.CHARTS, file_names.EXPORT, file_names.WORST)
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
