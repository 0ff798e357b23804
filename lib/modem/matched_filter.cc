#include "matched_filter.h"
#include "common/dsp.h"
#include <utility>

namespace gr::osa {
namespace {

constexpr int length = matched_filter::length;
constexpr int filter_phases = matched_filter::phases;

using filter_taps = std::array<float, length>;

//! Each covers the samples from `reach - 1` before a position's whole part to `reach` after it.
const std::array<filter_taps, filter_phases>& delayed_pulses() {
    static const auto filters = [] {
        const auto fine = pulse(samples_per_symbol * filter_phases, pulse_span);
        std::array<filter_taps, filter_phases> phases{};
        for (int phase = 0; phase < filter_phases; ++phase)
            for (int i = 0; i < length; ++i)
                phases[phase][i] = fine[(i + 1) * filter_phases - phase];
        return phases;
    }();
    return filters;
}

} // namespace

gr_complex matched_filter::at(const gr_complex* samples, double position, double frequency) {
    const long fine = std::lround(position * filter_phases);
    const int phase = fine % filter_phases;
    if (std::exchange(d_frequency, frequency) != frequency)
        d_is_mixed.reset();
    auto& taps = d_taps[phase];
    if (!d_is_mixed[phase]) {
        const gr_complex step = phasor(-frequency);
        gr_complex mixer = phasor(frequency * (reach - 1 + double(phase) / filter_phases));
        for (int i = 0; i < length; ++i) {
            taps[i] = mixer * delayed_pulses()[phase][i];
            mixer *= step;
        }
        d_is_mixed.set(phase);
    }
    gr_complex sum;
    volk_32fc_x2_dot_prod_32fc(
        &sum, samples + fine / filter_phases - reach + 1, taps.data(), length);
    return sum;
}

void matched_filter::run(const gr_complex* samples,
                         double position,
                         int step,
                         std::vector<gr_complex>& out) {
    const long fine = std::lround(position * filter_phases);
    const auto& taps = delayed_pulses()[fine % filter_phases];
    const gr_complex* in = samples + fine / filter_phases - reach + 1;
    for (size_t k = 0; k < out.size(); ++k)
        volk_32fc_32f_dot_prod_32fc(&out[k], in + k * step, taps.data(), length);
}

} // namespace gr::osa
