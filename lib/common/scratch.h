// Vectors for values that are about to be written.
#pragma once

#include <memory>
#include <vector>

namespace gr::osa {

//! Leaves the new elements of a vector that grows as they are.
template <class T> struct uncleared : std::allocator<T> {
    template <class U> struct rebind { using other = uncleared<U>; };
    void construct(T*) {}
    void construct(T* place, const T& value) { *place = value; }
};

//! For plain numbers. Clearing them would cost a pass over memory with every block of samples.
template <class T> using scratch = std::vector<T, uncleared<T>>;

} // namespace gr::osa
