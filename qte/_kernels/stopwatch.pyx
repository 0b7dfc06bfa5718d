"""Times nested phases. In Python, this would take a tenth of a small molecule's solve."""

from time import perf_counter


cdef class Stopwatch:
    """`with watch.phase(name)` times a block, less the phases inside it: the phases add up to the whole."""

    cdef readonly dict seconds
    cdef list running
    cdef double since

    def __init__(self):
        self.seconds, self.running = {}, []

    def phase(self, name):
        self.book()
        self.running.append(name)
        return self

    def __enter__(self):
        pass

    def __exit__(self, kind, error, traceback):
        self.book()
        self.running.pop()

    cdef book(self):
        cdef double now = perf_counter()
        if self.running:
            name = self.running[len(self.running) - 1]
            self.seconds[name] = <double> self.seconds.get(name, 0.0) + (now - self.since)
        self.since = now
