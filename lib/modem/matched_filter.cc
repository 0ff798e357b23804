#include "matched_filter.h"
#include "common/dsp.h"

namespace gr::osa {
namespace {

constexpr int reach = matched_filter::reach;
constexpr int filter_phases = 16;

using filter_taps = std::array<float, 2 * reach + 1>;

const std::array<filter_taps, filter_phases>& delayed_pulses() {
    static const auto filters = [] {
        const auto fine = pulse(samples_per_symbol * filter_phases, pulse_span);
        std::array<filter_taps, filter_phases> phases{};
        for (int phase = 0; phase < filter_phases; ++phase)
            for (int i = phase > 0 ? 1 : 0; i <= 2 * reach; ++i)
                phases[phase][i] = fine[i * filter_phases - phase];
        return phases;
    }();
    return filters;
}

} // namespace

gr_complex matched_filter::at(const gr_complex* samples, double position, double frequency) {
    const long fine = std::lround(position * filter_phases);
    const auto& taps = delayed_pulses()[fine % filter_phases];
    const gr_complex* in = samples + fine / filter_phases - reach;
    if (frequency != d_mixer_frequency) {
        for (int i = 0; i <= 2 * reach; ++i)
            d_mixer[i] = phasor(-frequency * (i - reach));
        d_mixer_frequency = frequency;
    }
    gr_complex sum = 0;
    for (int i = 0; i <= 2 * reach; ++i)
        sum += in[i] * d_mixer[i] * taps[i];
    return sum * phasor(frequency * (position - fine / filter_phases));
}

} // namespace gr::osa
