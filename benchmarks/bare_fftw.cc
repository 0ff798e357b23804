// Prints the samples per CPU-second of FFTW alone, on data already in cache.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fftw3.h>

int main(int argc, char** argv) {
    const int size = argc > 1 ? std::atoi(argv[1]) : 1024;
    const long transforms = 200'000'000L / size;
    fftwf_complex* in = fftwf_alloc_complex(size);
    fftwf_complex* out = fftwf_alloc_complex(size);
    fftwf_plan plan = fftwf_plan_dft_1d(size, in, out, FFTW_FORWARD, FFTW_MEASURE);
    std::fill_n(&in[0][0], 2 * size, 0.5f);
    const std::clock_t start = std::clock();
    for (long i = 0; i < transforms; ++i)
        fftwf_execute(plan);
    std::printf("%g\n", double(transforms) * size * CLOCKS_PER_SEC / (std::clock() - start));
}
