"""Problems and plans that are kept outside Redis. `lua/objects.lua` keeps track of them.

A service has a folder of its own in the store, whose random name is in Redis, so it never deletes
another's objects. A marker in that folder tells a lost object from a store that is not mounted.
"""

import contextlib
import itertools
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from entrepot_jobs.blobs import BlobGoneError, Reference, Upload, new_id
from entrepot_jobs.buckets import Bucket, open_bucket
from entrepot_jobs.scripts import ObjectStoreError, StoreUnavailableError

log = logging.getLogger(__name__)

MARKER = "entrepot-store"

_OBJECT = re.compile(r"x[0-9a-f]{20}_\d+")
_SWEEP_SECONDS, _LISTING_SECONDS = 2.0, 3600.0
_LISTED_AT_ONCE = 200
_LOST = "The object store has lost this data."


class Objects:
    """The store at an address, if there is one. `run` runs a script. Threads may share it.

    Its methods raise ObjectStoreError, or StoreUnavailableError if Redis is at fault.
    """

    def __init__(self, address: str, run: Callable[..., Any]) -> None:
        self.is_in_use = bool(address)
        self.is_up = False
        self._address, self._run = address, run
        self._opened: Bucket | None = None
        self._folder = ""
        self._has_complained = False

    def check(self) -> None:
        """Make sure that the store answers, and is the one that Redis refers to."""
        with self._reporting_faults():
            if not self.is_in_use:
                raise OSError("Redis refers to objects, and ENTREPOT_OBJECT_STORE is not set.")
            self._opened = self._opened or open_bucket(self._address)
            folder, is_made = self._run("object_folder", new_id(), 0)
            self._folder = folder.decode()
            if not is_made:
                self._bucket.make_folder(self._folder)
                self._bucket.write(self._name(MARKER), b"Entrepot keeps problems and plans here.\n")
                self._run("object_folder", self._folder, 1)
            try:
                self._bucket.read(self._name(MARKER), 0, 1)
            except FileNotFoundError:
                missing = f"It has no {self._name(MARKER)}: it is not mounted, or is another store."
                raise OSError(missing) from None
        if self._has_complained:
            log.warning("The object store is back.")
        self.is_up, self._has_complained = True, False

    def write(self, upload: Upload) -> None:
        """Store an object, which is deleted later unless a script comes to refer to it."""
        with self._in_use():
            if self._run("reserve_object", upload.reference.blob_id) != self._folder.encode():
                self.check()  # Redis has been wiped, and has named another folder.
            self._bucket.write(self._name(upload.reference.blob_id), upload.data)

    def read(self, reference: Reference) -> bytes:
        """Return a stretch of an object. Raises BlobGoneError."""
        if not reference.size:
            return b""
        for _ in range(2):
            with self._in_use(), contextlib.suppress(FileNotFoundError):
                name = self._name(reference.blob_id)
                data = self._bucket.read(name, reference.offset, reference.size)
                if len(data) == reference.size:
                    return data
            self.check()  # The store may be away, or have come back, or have another folder.
        raise BlobGoneError(_LOST)

    def sweep(self) -> None:
        """Delete the objects that are due."""
        self.check()  # In a folder that is not mounted, every deletion would seem to succeed.
        while due := self._run("garbage"):
            with self._reporting_faults():
                for blob_id in due:
                    self._bucket.delete(self._name(blob_id.decode()))
            self._run("forget_objects", *due)

    def mark_orphans(self) -> None:
        """Have the next sweep delete what Redis has forgotten, as it may in a crash."""
        orphans = 0
        with self._in_use():
            names = filter(_OBJECT.fullmatch, self._bucket.names(self._folder))
            while some := list(itertools.islice(names, _LISTED_AT_ONCE)):
                orphans += self._run("mark_orphans", *some)
        if orphans:
            log.info("objects that nothing refers to are deleted", extra={"objects": orphans})

    def start_sweeping(self) -> None:
        """Sweep until the process ends, and look for orphans now and every hour."""

        def sweep_for_ever() -> None:
            next_listing = 0.0
            while True:
                with contextlib.suppress(StoreUnavailableError):
                    self.sweep()
                    if time.monotonic() >= next_listing:
                        self.mark_orphans()
                        next_listing = time.monotonic() + _LISTING_SECONDS
                time.sleep(_SWEEP_SECONDS)

        threading.Thread(target=sweep_for_ever, name="sweeper", daemon=True).start()

    @property
    def _bucket(self) -> Bucket:
        assert self._opened is not None
        return self._opened

    def _name(self, name: str) -> str:
        return f"{self._folder}/{name}"

    @contextlib.contextmanager
    def _in_use(self) -> Iterator[None]:
        if not self.is_up:
            self.check()
        with self._reporting_faults():
            yield

    @contextlib.contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        """The cause goes to the log alone, since it can hold paths and addresses."""
        try:
            yield
        except OSError as error:
            if not self._has_complained:
                log.warning("The object store cannot be used.", extra={"cause": error})
            self.is_up, self._has_complained = False, True
            raise ObjectStoreError("The object store cannot be used; try again shortly.") from error
