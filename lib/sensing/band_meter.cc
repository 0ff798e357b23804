#include "band_meter.h"
#include "common/dsp.h"

namespace gr::osa {
namespace {

// Below this share of the peak, the window's response to DC is left in the spectrum.
constexpr float dc_response_floor = 3e-6f;

// VOLK's kernels for these two would each cost another pass over memory.
WIDE_VECTORS void multiply(float* __restrict out, const float* a, const float* b, int count) {
    for (int i = 0; i < count; ++i)
        out[i] = a[i] * b[i];
}

WIDE_VECTORS void add_squares(float* __restrict sum, const float* values, int count) {
    for (int i = 0; i < count; ++i)
        sum[i] += values[i] * values[i];
}

template <class T> float* floats_of(T& samples) {
    return reinterpret_cast<float*>(samples.data());
}

} // namespace

band_meter::band_meter(const std::vector<float>& window, bool timed)
    : d_size(window.size()), d_fft(d_size, FFTW_FORWARD, timed), d_window(d_size),
      d_squares(2 * d_size) {
    for (int i = 0; i < d_size; ++i) {
        d_window[i] = {window[i], window[i]};
        d_fft.in[i] = window[i];
    }
    d_fft.execute();
    for (int k = 0; k < d_size; ++k) {
        d_dc_response.push_back(d_fft.out[k] / d_fft.out[0]);
        if (2 * k < d_size && std::abs(d_dc_response[k]) > dc_response_floor)
            d_dc_bins = k;
    }
}

void band_meter::clear() {
    std::fill(d_squares.begin(), d_squares.end(), 0.f);
}

void band_meter::add_frame(const gr_complex* samples) {
    multiply(floats_of(d_fft.in),
             reinterpret_cast<const float*>(samples),
             floats_of(d_window),
             2 * d_size);
    d_fft.execute();
    // Removing DC through the window, not as a plain mean, lets no strong signal leak in.
    gr_complex* bins = d_fft.out.data();
    const gr_complex dc = bins[0];
    for (int k = 0; k <= d_dc_bins; ++k)
        bins[k] -= dc * d_dc_response[k];
    for (int k = d_size - d_dc_bins; k < d_size; ++k)
        bins[k] -= dc * d_dc_response[k];
    add_squares(d_squares.data(), floats_of(d_fft.out), 2 * d_size);
}

float band_meter::sum_bins(int first, int count) const {
    float sum = 0;
    if (count > 0)
        volk_32f_accumulator_s32f(&sum, &d_squares[2 * first], 2 * count);
    return sum;
}

void band_meter::read(const std::vector<bin_range>& ranges, float* powers) const {
    for (const bin_range& range : ranges) {
        const int first = (range.first + d_size) % d_size;
        const int before_wrap = std::min(range.count, d_size - first);
        *powers++ =
            range.scale * (sum_bins(first, before_wrap) + sum_bins(0, range.count - before_wrap));
    }
}

} // namespace gr::osa
