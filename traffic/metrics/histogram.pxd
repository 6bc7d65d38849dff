cimport cython
from libc.stdint cimport int64_t

from traffic.metrics.records cimport PAGES


@cython.final
cdef class Histogram:
    cdef readonly int64_t count, minimum, maximum
    cdef readonly double total
    cdef int64_t* pages[PAGES]
    cdef int top_level
    cdef bint out_of_memory

    cpdef void add(self, int64_t value) noexcept nogil
    cdef void _put(self, int64_t value, int64_t count) noexcept nogil
    cdef int64_t* _counter(self, int level, int64_t bucket) noexcept nogil
    cdef void _lower_minimum(self, int64_t value) noexcept nogil
