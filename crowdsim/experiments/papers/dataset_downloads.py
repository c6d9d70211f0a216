"""Finding the public data that some experiments replay: in a folder, the cache or a download."""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

import attrs

from crowdsim.common.errors import CrowdsimError
from crowdsim.common.files import write_atomically

_DEFAULT_HOST = "https://raw.githubusercontent.com"
_SPECTRAL_METHODS = "zhangyuc/SpectralMethodsMeetEM/6204f5fcab1766cb1b2c40fc1bff53b1613ddc6c/src"
_GET_ANOTHER_LABEL = "ipeirotis/Get-Another-Label/9fe6c56a7a157dba1a12018f696bad56806125b7/data"
_TIMEOUT_SECONDS, _MAX_BYTES = 15, 2**24


class DataNotAvailable(CrowdsimError):
    """A data file is missing or cannot be downloaded. The message says how to get it."""


@attrs.frozen
class PublishedFile:
    """A public data file: its path on the download host, and its checksum."""

    path: str
    sha256: str


PUBLISHED_FILES = {
    "rte_crowd.txt": PublishedFile(
        f"{_SPECTRAL_METHODS}/rte_crowd.txt",
        "a51b7a607587accf7800895a8f0c005eaac28a23fbac6524432666960c5673e2",
    ),
    "rte_truth.txt": PublishedFile(
        f"{_SPECTRAL_METHODS}/rte_truth.txt",
        "0782ff14373c7fe3b2c652d0cc6b768512ed9edc718e2dcf790426c3045430a1",
    ),
    "adult.txt": PublishedFile(
        f"{_GET_ANOTHER_LABEL}/AdultContent3-HCOMP2010/labels.txt",
        "d9b3278ba1f86db23df02705985308b6772c11b91d62ea4ac48d03be32cdba10",
    ),
}


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("CROWDSIM_CACHE") or platformdirs.user_cache_dir("crowdsim"))


def _matches_checksum(data: bytes, published: PublishedFile) -> bool:
    """Line endings are ignored, since git changes them on checkout."""
    unix = data.replace(b"\r\n", b"\n")
    forms = (data, unix, unix.replace(b"\n", b"\r\n"))
    return any(hashlib.sha256(form).hexdigest() == published.sha256 for form in forms)


def locate(name: str, folder: Path | None) -> Path:
    """The file's path in `folder`, or else in the cache, into which it is downloaded if need be."""
    published = PUBLISHED_FILES[name]
    url = f"{os.environ.get('CROWDSIM_DATA_URL', _DEFAULT_HOST).rstrip('/')}/{published.path}"
    advice = f"save {url} as {name} in a folder, and pass that folder as --data"
    path = (folder or cache_folder()) / name
    if path.is_file() and _matches_checksum(path.read_bytes(), published):
        return path.absolute()
    if folder is not None:
        problem = "is not the published file" if path.is_file() else "is missing"
        raise DataNotAvailable(f"{path} {problem}; {advice}")
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            data = response.read(_MAX_BYTES)
        if not _matches_checksum(data, published):
            raise ValueError("its SHA-256 is not the published file's")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DataNotAvailable(f"{name} could not be downloaded ({error}); {advice}") from None
    return path.absolute()
