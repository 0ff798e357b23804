// The frame is a matrix with rows of 32 samples. Pass 1 transforms its columns and turns the result
// by the twiddle factors; pass 2 transforms its rows. Each does eight at a time, one to a lane,
// with the real and imaginary parts in separate vectors, so the butterflies need no shuffles.
#include "fused_spectrum.h"
#include "common/dsp.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace gr::osa {
namespace {

constexpr int columns = 32, lanes = 8;
// The sample that lands in each lane when eight are split into their parts.
constexpr int lane_order[lanes] = {0, 1, 4, 5, 2, 3, 6, 7};

#if defined(__x86_64__)
#define AVX2 __attribute__((target("avx2,fma")))
#define AVX2_INLINE AVX2 inline __attribute__((always_inline))

struct eight {
    __m256 re, im;
};

AVX2_INLINE eight load(const float* parts) {
    return {_mm256_loadu_ps(parts), _mm256_loadu_ps(parts + lanes)};
}

AVX2_INLINE eight times(eight a, eight b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

//! The cosine of so many 32nds of a turn, up to half a turn.
constexpr float cosine(int step) {
    constexpr float quarter[] = {1.f,
                                 0.98078528f,
                                 0.92387953f,
                                 0.83146961f,
                                 0.70710678f,
                                 0.55557023f,
                                 0.38268343f,
                                 0.19509032f,
                                 0.f};
    return step <= 8 ? quarter[step] : -quarter[16 - step];
}

//! Joins the transforms of the even and the odd samples, which lie one after the other.
template <int Size, int K = 0> AVX2_INLINE void butterflies(eight* bins) {
    constexpr int step = K * 32 / Size;
    const eight even = bins[K];
    eight odd = bins[K + Size / 2];
    if constexpr (step == 8) {
        odd = {odd.im, -odd.re};
    } else if constexpr (step != 0) {
        constexpr float re = cosine(step), im = -cosine(step < 8 ? 8 - step : step - 8);
        odd = times(odd, {_mm256_set1_ps(re), _mm256_set1_ps(im)});
    }
    bins[K] = {even.re + odd.re, even.im + odd.im};
    bins[K + Size / 2] = {even.re - odd.re, even.im - odd.im};
    if constexpr (K + 1 < Size / 2)
        butterflies<Size, K + 1>(bins);
}

//! Decimation in time, unrolled by the compiler. `source.at(n)` gives the nth input.
template <int Size, int First = 0, int Stride = 1, class Source>
AVX2_INLINE void transform(const Source& source, eight* bins) {
    if constexpr (Size == 1) {
        bins[0] = source.at(First);
    } else {
        transform<Size / 2, First, 2 * Stride>(source, bins);
        transform<Size / 2, First + Stride, 2 * Stride>(source, bins + Size / 2);
        butterflies<Size>(bins);
    }
}

//! Eight neighbouring columns of the frame.
struct windowed_columns {
    const float *samples, *window;

    AVX2_INLINE eight at(int row) const {
        const eight pairs = load(samples + 2 * columns * row);
        const __m256 weight = _mm256_loadu_ps(window + columns * row);
        return {_mm256_shuffle_ps(pairs.re, pairs.im, 0x88) * weight,
                _mm256_shuffle_ps(pairs.re, pairs.im, 0xDD) * weight};
    }
};

struct stored_rows {
    const eight* values;

    AVX2_INLINE eight at(int column) const { return values[column]; }
};

//! Writes one part of eight rows as eight columns, back in their order.
template <__m256 eight::*Part> AVX2_INLINE void transpose(const eight* rows, eight* out) {
    __m256 pairs[lanes], fours[lanes];
    for (int i = 0; i < lanes; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(rows[i].*Part, rows[i + 1].*Part);
        pairs[i + 1] = _mm256_unpackhi_ps(rows[i].*Part, rows[i + 1].*Part);
    }
    for (int i = 0; i < lanes; i += 4)
        for (int j = 0; j < 2; ++j) {
            fours[i + 2 * j] = _mm256_shuffle_ps(pairs[i + j], pairs[i + j + 2], 0x44);
            fours[i + 2 * j + 1] = _mm256_shuffle_ps(pairs[i + j], pairs[i + j + 2], 0xEE);
        }
    for (int i = 0; i < 4; ++i) {
        out[lane_order[i]].*Part = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x20);
        out[lane_order[i + 4]].*Part = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x31);
    }
}

AVX2_INLINE __m256 sum_in_every_lane(__m256 values) {
    values = values + _mm256_permute2f128_ps(values, values, 1);
    values = _mm256_hadd_ps(values, values);
    return _mm256_hadd_ps(values, values);
}

template <int Rows>
AVX2 void add_frame(const float* samples,
                    const float* window,
                    const float* twiddles,
                    const float* dc_response,
                    int dc_bins,
                    float* squares) {
    eight halfway[Rows / lanes][columns], dc{};
    for (int first = 0; first < columns; first += lanes) {
        eight bins[Rows];
        transform<Rows>(windowed_columns{samples + 2 * first, window + first}, bins);
        dc = {dc.re + bins[0].re, dc.im + bins[0].im};
        for (int group = 0; group < Rows / lanes; ++group) {
            eight turned[lanes];
            for (int i = 0; i < lanes; ++i, twiddles += 2 * lanes)
                turned[i] = times(bins[group * lanes + i], load(twiddles));
            transpose<&eight::re>(turned, &halfway[group][first]);
            transpose<&eight::im>(turned, &halfway[group][first]);
        }
    }
    dc = {sum_in_every_lane(dc.re), sum_in_every_lane(dc.im)};
    const int dc_reach = dc_bins / Rows + 1;
    for (int group = 0; group < Rows / lanes; ++group) {
        eight bins[columns];
        transform<columns>(stored_rows{halfway[group]}, bins);
        for (int k = 0; k < columns; ++k) {
            const int first = k * Rows + group * lanes;
            // Columns are read in an order that the processor does not foresee, so the next frame
            // is fetched meanwhile. Another thread has written it.
            _mm_prefetch(samples + 2 * (Rows * columns + (group * columns + k) * lanes),
                         _MM_HINT_T1);
            eight bin = bins[k];
            if (k < dc_reach || k >= columns - dc_reach) {
                const eight leak = times(dc, load(dc_response + 2 * first));
                bin = {bin.re - leak.re, bin.im - leak.im};
            }
            const __m256 sum = _mm256_loadu_ps(squares + first) + bin.re * bin.re;
            _mm256_storeu_ps(squares + first, sum + bin.im * bin.im);
        }
    }
}
#endif

//! Sets value `index` of an array of eight real parts, eight imaginary, and so on.
void set_split(volk::vector<float>& parts, int index, gr_complex value) {
    float* real = &parts[index / lanes * 2 * lanes + index % lanes];
    real[0] = value.real();
    real[lanes] = value.imag();
}

} // namespace

bool fused_spectrum::supports([[maybe_unused]] int size) {
#if defined(__x86_64__)
    return (size == 512 || size == 1024) && __builtin_cpu_supports("avx2") &&
           __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

fused_spectrum::fused_spectrum(const std::vector<float>& window,
                               const gr_complex* dc_response,
                               int dc_bins)
    : d_window(window.size()), d_twiddles(2 * window.size()), d_dc_response(2 * window.size()),
      d_dc_bins(dc_bins) {
    const int size = window.size(), rows = size / columns;
    for (int i = 0; i < size; ++i) {
        const int lane = i % lanes, row = i / lanes % rows;
        const int column = i / (lanes * rows) * lanes + lane_order[lane];
        d_window[i] = window[i - lane + lane_order[lane]];
        set_split(d_twiddles, i, phasor(-double(row * column) / size));
        set_split(d_dc_response, i, std::min(i, size - i) <= dc_bins ? dc_response[i] : 0);
    }
}

void fused_spectrum::add([[maybe_unused]] const gr_complex* samples,
                         [[maybe_unused]] float* squares) const {
#if defined(__x86_64__)
    (d_window.size() == 512 ? add_frame<16>
                            : add_frame<32>)(reinterpret_cast<const float*>(samples),
                                             d_window.data(),
                                             d_twiddles.data(),
                                             d_dc_response.data(),
                                             d_dc_bins,
                                             squares);
#endif
}

} // namespace gr::osa
