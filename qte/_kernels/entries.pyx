"""Moves the QTE+ ledger between neighbour lists: directly, or as entries keyed by tags and image."""

import numpy as np

cimport cython
from cython.parallel cimport prange, threadid
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t

from qte._kernels.memory cimport address, aligned_zeros
from qte._kernels.simd cimport CLUSTER, LedgerRow, SiteMap, loops

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned)
    int count_bits "__builtin_popcount"(unsigned)

ENTRY = np.dtype([("i", np.int64), ("j", np.int64), ("image", np.int16, 4), ("p", np.float64)])

ctypedef struct Entry:
    int64_t i
    int64_t j
    int16_t image[4]
    double p

ctypedef struct Stored:
    void *values
    bint float32_storage

cdef enum:
    GONE = -2  # the atom has left the system
    ROWS_PER_THREAD = 256


@cython.final
cdef class Keys:
    """The (tag, image) of every pair on one neighbour list."""

    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] candidates
    cdef const int32_t *first_candidate
    cdef const int64_t[::1] tags
    cdef const int16_t[:, ::1] images

    def __init__(self, const int64_t[::1] offsets, const int32_t[::1] candidates, const int64_t[::1] tags,
                 const int16_t[:, ::1] images):
        self.offsets, self.candidates, self.tags, self.images = offsets, candidates, tags, images
        self.first_candidate = <int32_t *> address(candidates)

    def pack(self, ledger, int64_t first, int64_t last, const uint8_t[::1] chosen):
        """The entries of rows first .. last, and their two sites as [entry, end].

        `chosen` has a bit for each lane of each segment. None chooses all that are not zero.
        """
        cdef Stored values = as_stored(ledger)
        cdef int64_t i, j, s, lane, start = self.offsets[first], n = 0
        cdef uint8_t[::1] masks = np.empty(self.offsets[last] - start, np.uint8)
        cdef unsigned rest
        cdef bint is_all = chosen is None
        for s in range(start, self.offsets[last]):
            masks[s - start] = nonzero_lanes(values, s) if is_all else chosen[s]
            n += count_bits(masks[s - start])
        entries, ends = np.empty(n, ENTRY), np.empty((n, 2), np.int64)
        cdef Entry *entry = <Entry *> address(entries)
        cdef int64_t *end = <int64_t *> address(ends)
        with nogil:
            for i in range(first, last):
                for s in range(self.offsets[i], self.offsets[i + 1]):
                    rest = masks[s - start]
                    while rest:
                        lane, rest = lowest_bit(rest), rest & (rest - 1)
                        j = <int64_t> self.candidates[s] * CLUSTER + lane
                        entry[0], end[0], end[1] = self.entry(i, j, read(values, s * CLUSTER + lane)), i, j
                        entry, end = entry + 1, end + 2
        return entries, ends

    cdef inline Entry entry(self, int64_t i, int64_t j, double p) noexcept nogil:
        cdef Entry entry
        cdef int axis
        entry.i, entry.j, entry.p = self.tags[i], self.tags[j], p
        for axis in range(4):
            entry.image[axis] = self.images[j, axis] - self.images[i, axis]
        return entry

    cdef inline LedgerRow row(self, Stored ledger, int64_t i) noexcept nogil:
        cdef int64_t start = self.offsets[i], length = self.offsets[i + 1] - start
        cdef char *values = <char *> ledger.values + start * CLUSTER * (4 if ledger.float32_storage else 8)
        return LedgerRow(self.first_candidate + start, length, values, ledger.float32_storage)

    cdef inline int64_t place(self, int64_t i, int64_t j) noexcept nogil:
        """Where row i holds site j; −1 if it does not."""
        cdef int64_t half, s = self.offsets[i], n = self.offsets[i + 1] - s
        cdef int32_t cluster = <uint64_t> j // CLUSTER
        if j <= i or n == 0:
            return -1
        while n > 1:
            half = n >> 1
            s = s + half if self.first_candidate[s + half] <= cluster else s
            n -= half
        return (s - cluster) * CLUSTER + j if self.first_candidate[s] == cluster else -1


@cython.final
cdef class Finder:
    """Finds the places of pairs on a list. `occupied` lists all sites but the padding."""

    cdef Keys keys
    # Hash tables with linear probing, −1 where empty: tag → owned atom, and (tag, image) → site.
    cdef int32_t[::1] owned
    cdef int32_t[::1] sites
    cdef uint64_t mask
    cdef int threads

    def __init__(self, Keys keys, const int64_t[::1] occupied, int threads):
        cdef int64_t n, site
        self.keys, self.mask = keys, (2 << len(occupied).bit_length()) - 1
        self.threads = min(threads, 1 + keys.offsets.shape[0] // ROWS_PER_THREAD)
        self.owned = np.full(self.mask + 1, -1, np.int32)
        self.sites = np.full(self.mask + 1, -1, np.int32)
        with nogil:
            for site in range(keys.offsets.shape[0] - 1):
                self.owned[self.owned_bucket(keys.tags[site])] = site
            for n in range(occupied.shape[0]):
                site = occupied[n]
                self.sites[self.site_bucket(keys.tags[site], &keys.images[site, 0])] = site

    def unpack(self, const Entry[::1] entries, ledger):
        """Writes into `ledger` the entries whose pairs are on this list, and counts them."""
        cdef int64_t n, placed = 0
        cdef Stored values = as_stored(ledger)
        for n in prange(entries.shape[0], nogil=True, num_threads=self.threads, schedule="static"):
            placed += self.enter(entries[n], values)
        return placed

    def carry(self, Keys old, old_ledger, const int64_t[::1] destinations, ledger):
        """Writes into `ledger` the old entries whose pairs are on this list.

        Returns the number of the others, and a bit for each as `Keys.pack` takes them. They include the
        pairs of any site whose destination is negative.
        """
        cdef int64_t site, i, n_left = 0, n_sites = old.tags.shape[0], n_rows = old.offsets.shape[0] - 1
        new_sites = np.empty(n_sites, np.int32)
        old_sites = np.full(self.keys.tags.shape[0], n_sites, np.int32)
        masks = np.empty(old.candidates.shape[0], np.uint8)
        cdef int32_t *new_site = <int32_t *> address(new_sites)
        cdef int32_t *old_site = <int32_t *> address(old_sites)
        cdef uint8_t *left = <uint8_t *> address(masks)
        cdef double[:, ::1] by_site = aligned_zeros((self.threads, n_sites + CLUSTER))
        cdef Stored source = as_stored(old_ledger), target = as_stored(ledger)
        with nogil:
            for site in range(n_sites):
                new_site[site] = self.sites[self.site_bucket(old.tags[site], &old.images[site, 0])]
                if destinations[site] < 0:
                    new_site[site] = GONE
                elif new_site[site] >= 0:
                    old_site[new_site[site]] = site
            # The first loop writes whole rows, so it must end before the second writes single entries.
            for i in prange(n_rows, num_threads=self.threads, schedule="static"):
                self.carry_row(
                    old, i, SiteMap(new_site, old_site, &by_site[threadid(), 0]), source, target, left
                )
            for i in prange(n_rows, num_threads=self.threads, schedule="static"):
                n_left += self.carry_rest(old, i, new_site, source, target, left)
        return n_left, masks

    cdef void carry_row(self, Keys old, int64_t i, SiteMap site_map, Stored source, Stored target,
                        uint8_t *left) noexcept nogil:
        """Copies the pairs that stay in their atom's row, which need no key, and marks the others as left."""
        cdef int64_t s, row = site_map.new_sites[i]
        cdef bint has_row = 0 <= row < self.keys.offsets.shape[0] - 1
        if has_row and loops().carry(
            &site_map, old.row(source, i), self.keys.row(target, row), row, left + old.offsets[i]
        ):
            return
        for s in range(old.offsets[i], old.offsets[i + 1]):
            left[s] = nonzero_lanes(source, s)

    cdef int64_t carry_rest(self, Keys old, int64_t i, const int32_t *new_sites, Stored source, Stored target,
                            uint8_t *left) noexcept nogil:
        """Unmarks the entries of row i that it finds a place for, and counts the others."""
        cdef int64_t s, lane, j, place, n_left = 0, row = new_sites[i]
        cdef int64_t n_rows = self.keys.offsets.shape[0] - 1
        cdef unsigned rest
        cdef double p
        for s in range(old.offsets[i], old.offsets[i + 1]):
            rest = left[s]
            while rest:
                lane, rest = lowest_bit(rest), rest & (rest - 1)
                j, p = <int64_t> old.candidates[s] * CLUSTER + lane, read(source, s * CLUSTER + lane)
                place = self.keys.place(new_sites[j], row) if 0 <= new_sites[j] < row < n_rows else -1
                if place >= 0:  # the two have changed their order
                    write(target, place, -p)
                elif row == GONE or new_sites[j] == GONE or not self.enter(old.entry(i, j, p), target):
                    n_left += 1
                    continue
                left[s] ^= 1 << lane
        return n_left

    cdef bint enter(self, Entry entry, Stored ledger) noexcept nogil:
        cdef int64_t place = self.find(entry.i, entry.j, entry.image, 1)
        if place < 0 and not entry.image[3]:  # (i, mirrored j) and (j, mirrored i) are listed apart
            place, entry.p = self.find(entry.j, entry.i, entry.image, -1), -entry.p
        if place >= 0:
            write(ledger, place, entry.p)
        return place >= 0

    cdef inline int64_t find(self, int64_t tag_i, int64_t tag_j, const int16_t *shift,
                             int sign) noexcept nogil:
        """Where row tag_i holds tag_j, shifted by sign · shift; −1 if it does not."""
        cdef int16_t image[4]
        cdef int64_t axis, i = self.owned[self.owned_bucket(tag_i)]
        if i < 0:
            return -1
        for axis in range(4):
            image[axis] = self.keys.images[i, axis] + sign * shift[axis]
        return self.keys.place(i, self.sites[self.site_bucket(tag_j, image)])

    cdef inline uint64_t owned_bucket(self, int64_t tag) noexcept nogil:
        cdef uint64_t bucket = scramble(tag, 0) & self.mask
        while self.owned[bucket] >= 0 and self.keys.tags[self.owned[bucket]] != tag:
            bucket = (bucket + 1) & self.mask
        return bucket

    cdef inline uint64_t site_bucket(self, int64_t tag, const int16_t *image) noexcept nogil:
        cdef uint64_t word = as_word(image), bucket = scramble(tag, word) & self.mask
        cdef int64_t site = self.sites[bucket]
        while site >= 0 and (self.keys.tags[site] != tag or as_word(&self.keys.images[site, 0]) != word):
            bucket = (bucket + 1) & self.mask
            site = self.sites[bucket]
        return bucket


cdef inline unsigned nonzero_lanes(Stored ledger, int64_t segment) noexcept nogil:
    """A bit for each lane that is not zero. A branch on every lane would often be mispredicted."""
    cdef unsigned lane, mask = 0
    for lane in range(CLUSTER):
        mask |= (read(ledger, segment * CLUSTER + lane) != 0) << lane
    return mask


cdef Stored as_stored(ledger):
    return Stored(address(ledger), ledger.itemsize == 4)


cdef inline double read(Stored ledger, int64_t place) noexcept nogil:
    return (<float *> ledger.values)[place] if ledger.float32_storage else (<double *> ledger.values)[place]


cdef inline void write(Stored ledger, int64_t place, double p) noexcept nogil:
    if ledger.float32_storage:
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
