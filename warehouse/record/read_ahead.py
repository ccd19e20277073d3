"""Reading archived files on other cores, while this one archives the next."""

from collections.abc import Iterator, Sequence
from itertools import chain

from ilc_ops.cores import Cores
from ilc_ops.settings.scheme import Scheme
from warehouse.home import Home
from warehouse.record import archive
from warehouse.record.cache import Cache
from warehouse.record.readings import Readings, Summary, key_of

_SECONDS_A_BATCH, _BATCHES_AT_ONCE = 0.3, 4


def _seconds(size: int) -> float:
    return 0.01 + 2e-8 * size


def seconds_to_share(sizes: Sequence[int]) -> float:
    """Roughly, to read files of so many bytes. The largest takes as long however many cores there are."""
    return sum(map(_seconds, sorted(sizes)[:-1]))


class ReadAhead:
    """It adds to `known`, so that the replay finds every file read."""

    def __init__(
        self, home: Home, scheme: Scheme, cache: Cache, known: dict[str, Summary], cores: Cores
    ) -> None:
        self._home, self._cache, self._known, self._cores = home, cache, known, cores
        self._reader = Readings(home, scheme, cache.anew(), {})
        self._asked: dict[str, None] = {}
        self._batches: list[list[tuple[str, str]]] = []
        self._begun: list[Iterator[list[Summary]]] = []
        self._seconds = self._batch_ends = 0.0

    def ask(self, path: str, sha256: str) -> None:
        key = key_of(path, sha256)
        if key in self._known or key in self._asked:
            return
        if self._seconds >= self._batch_ends:
            if len(self._batches) == _BATCHES_AT_ONCE:
                self._begin()
            self._batches.append([])
            self._batch_ends = self._seconds + _SECONDS_A_BATCH
        self._asked[key] = None
        self._batches[-1].append((path, sha256))
        self._cores.expect(self._seconds)
        self._seconds += _seconds(archive.size(self._home, sha256))

    def finish(self) -> Iterator[tuple[int, int]]:
        """Yields how many files are done, and of how many."""
        self._begin()
        summaries = chain.from_iterable(chain(*self._begun))
        for done, (key, summary) in enumerate(zip(self._asked, summaries, strict=True), 1):
            self._known[key] = summary
            self._cache.trust(part.name for part in summary.parts)
            yield done, len(self._asked)

    def _begin(self) -> None:
        batches, self._batches = self._batches, []
        self._begun.append(self._cores.map(self._reader.read_all, batches))
