#pragma once

#include <fcntl.h>
#include <stdexcept>
#include <string>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace gr::osa {

//! A file of records of type T, mapped for reading. The file may be deleted once this is made.
template <class T> class mapped_file {
public:
    explicit mapped_file(const std::string& path) {
        const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
        struct stat status {};
        const bool opened = file >= 0 && fstat(file, &status) == 0;
        d_bytes = status.st_size;
        // All at once: a page fault later would hold up a radio, and look like a leak.
        if (opened && d_bytes)
            d_data = mmap(nullptr, d_bytes, PROT_READ, MAP_SHARED | MAP_POPULATE, file, 0);
        close(file);
        if (!opened || d_data == MAP_FAILED)
            throw std::runtime_error(path + " cannot be read");
    }

    ~mapped_file() {
        if (d_data)
            munmap(d_data, d_bytes);
    }

    mapped_file(const mapped_file&) = delete;
    mapped_file& operator=(const mapped_file&) = delete;

    size_t size() const { return d_bytes / sizeof(T); }
    const T* begin() const { return static_cast<const T*>(d_data); }
    const T* end() const { return begin() + size(); }
    const T& operator[](size_t index) const { return begin()[index]; }

private:
    void* d_data = nullptr;
    size_t d_bytes = 0;
};

} // namespace gr::osa
