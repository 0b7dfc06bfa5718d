"""Converts the QTE+ ledger between its place on a neighbour list and entries keyed by tags and image."""

import numpy as np

cimport cython
from cython.parallel cimport prange
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t, uint64_t

from qte._kernels.memory cimport address
from qte._kernels.simd cimport CLUSTER

ENTRY = np.dtype([("i", np.int64), ("j", np.int64), ("image", np.int16, 4), ("p", np.float64)])

ctypedef struct Entry:
    int64_t i
    int64_t j
    int16_t image[4]
    double p

ctypedef struct Stored:
    void *values
    bint single


@cython.final
cdef class Keys:
    """The (tag, image) of every pair on one neighbour list. `occupied` lists all sites but the padding."""

    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] candidates
    cdef const int64_t[::1] tags
    cdef const int16_t[:, ::1] images
    # Hash tables with linear probing, −1 where empty: tag → owned atom, and (tag, image) → site.
    cdef int64_t[::1] owned
    cdef int64_t[::1] sites
    cdef uint64_t mask

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int64_t[::1] tags,
                 const int16_t[:, ::1] images, const int64_t[::1] occupied):
        cdef int64_t n, site
        self.offsets, self.candidates, self.tags, self.images = offsets, candidates, tags, images
        self.mask = (4 << len(occupied).bit_length()) - 1
        self.owned = np.full(self.mask + 1, -1, np.int64)
        self.sites = np.full(self.mask + 1, -1, np.int64)
        with nogil:
            for site in range(offsets.shape[0] - 1):
                self.owned[self.owned_bucket(tags[site])] = site
            for n in range(occupied.shape[0]):
                site = occupied[n]
                self.sites[self.site_bucket(tags[site], &images[site, 0])] = site

    def pack(self, ledger, int64_t first, int64_t last, const int64_t[::1] destinations, int n_ranks):
        """Returns the non-zero entries of rows first .. last, grouped by rank, and the count for each rank.

        An entry goes to the destinations of both its sites, as either may list the pair next.
        It is dropped if one of them is negative.
        """
        counts = np.zeros(n_ranks, np.int64)
        self.walk(stored(ledger), first, last, destinations, counts, NULL)
        entries = np.empty(counts.sum(), ENTRY)
        cdef Entry[::1] out = entries
        if out.shape[0]:
            self.walk(stored(ledger), first, last, destinations, np.cumsum(counts) - counts, &out[0])
        return entries, counts

    def unpack(self, const Entry[::1] entries, ledger, int threads):
        """Writes into `ledger` the entries whose pairs are on this list."""
        cdef int64_t n, place
        cdef Stored values = stored(ledger)
        for n in prange(entries.shape[0], nogil=True, num_threads=threads, schedule="static"):
            place = self.find(entries[n].i, entries[n].j, entries[n].image, 1)
            if place >= 0:
                write(values, place, entries[n].p)
            elif not entries[n].image[3]:  # (i, mirrored j) and (j, mirrored i) are listed apart
                place = self.find(entries[n].j, entries[n].i, entries[n].image, -1)
                if place >= 0:
                    write(values, place, -entries[n].p)

    cdef void walk(self, Stored ledger, int64_t first, int64_t last, const int64_t[::1] destinations,
                   int64_t[::1] cursors, Entry *out) noexcept:
        cdef int64_t i, s, lane, j, n, count
        cdef int64_t[CLUSTER] lanes
        cdef double p
        with nogil:
            for i in range(first, last):
                if destinations[i] < 0:
                    continue
                for s in range(self.offsets[i], self.offsets[i + 1]):
                    count = 0
                    for lane in range(CLUSTER):  # a branch here would often be mispredicted
                        lanes[count] = lane
                        count += read(ledger, s * CLUSTER + lane) != 0
                    for n in range(count):
                        j = <int64_t> self.candidates[s] * CLUSTER + lanes[n]
                        if destinations[j] < 0:
                            continue
                        p = read(ledger, s * CLUSTER + lanes[n])
                        self.emit(i, j, p, &cursors[destinations[i]], out)
                        if destinations[j] != destinations[i]:
                            self.emit(i, j, p, &cursors[destinations[j]], out)

    cdef inline void emit(self, int64_t i, int64_t j, double p, int64_t *cursor, Entry *out) noexcept nogil:
        cdef int axis
        if out != NULL:
            out += cursor[0]
            out.i, out.j, out.p = self.tags[i], self.tags[j], p
            for axis in range(4):
                out.image[axis] = self.images[j, axis] - self.images[i, axis]
        cursor[0] += 1

    cdef inline int64_t find(self, int64_t tag_i, int64_t tag_j, const int16_t *shift,
                             int sign) noexcept nogil:
        """Where row tag_i holds tag_j, shifted by sign · shift; −1 if it does not."""
        cdef int16_t image[4]
        cdef int64_t axis, j, s, n, half, i = self.owned[self.owned_bucket(tag_i)]
        if i < 0:
            return -1
        for axis in range(4):
            image[axis] = self.images[i, axis] + sign * shift[axis]
        j = self.sites[self.site_bucket(tag_j, image)]
        s, n = self.offsets[i], self.offsets[i + 1] - self.offsets[i]
        if j <= i or n == 0:
            return -1
        while n > 1:
            half = n // 2
            s += half * (self.candidates[s + half] <= j // CLUSTER)
            n -= half
        return s * CLUSTER + j % CLUSTER if self.candidates[s] == j // CLUSTER else -1

    cdef inline uint64_t owned_bucket(self, int64_t tag) noexcept nogil:
        cdef uint64_t bucket = scramble(tag, 0) & self.mask
        while self.owned[bucket] >= 0 and self.tags[self.owned[bucket]] != tag:
            bucket = (bucket + 1) & self.mask
        return bucket

    cdef inline uint64_t site_bucket(self, int64_t tag, const int16_t *image) noexcept nogil:
        cdef uint64_t word = as_word(image), bucket = scramble(tag, word) & self.mask
        cdef int64_t site = self.sites[bucket]
        while site >= 0 and (self.tags[site] != tag or as_word(&self.images[site, 0]) != word):
            bucket = (bucket + 1) & self.mask
            site = self.sites[bucket]
        return bucket


cdef Stored stored(ledger):
    return Stored(address(ledger), ledger.itemsize == 4)


cdef inline double read(Stored ledger, int64_t place) noexcept nogil:
    return (<float *> ledger.values)[place] if ledger.single else (<double *> ledger.values)[place]


cdef inline void write(Stored ledger, int64_t place, double p) noexcept nogil:
    if ledger.single:
        (<float *> ledger.values)[place] = p
    else:
        (<double *> ledger.values)[place] = p


cdef inline uint64_t as_word(const int16_t *image) noexcept nogil:
    cdef uint64_t word = 0
    cdef int axis
    for axis in range(4):
        word |= <uint64_t> <uint16_t> image[axis] << 16 * axis
    return word


cdef inline uint64_t scramble(uint64_t tag, uint64_t word) noexcept nogil:
    cdef uint64_t mixed = tag * 0x9E3779B97F4A7C15ULL + word
    return (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9ULL >> 32
