#pragma once

#include "scene.h"

namespace gr::osa {

inline double amplitude_of(double level_db) {
    return std::pow(10, level_db / 20);
}

//! What a receiver does to signal and noise alike: its filter, and a gain that drifts as a sine.
class front_end {
public:
    explicit front_end(const scene& band)
        : d_taps(band.filter()), d_gain_db(band.number("gain_db")),
          d_drift_db(band.number("drift_db")), d_drift_frequency(band.number("drift_frequency")) {
        if (d_taps.empty())
            d_taps = {1};
        for (const gr_complex tap : d_taps)
            d_is_tilted |= std::abs(tap.imag()) > 1e-7f;
        reset();
    }

    void reset() { d_input.assign(d_taps.size() - 1, 0); }

    //! Filters consecutive samples in place. The gain is that at `time`, plus `extra_db`.
    void apply(gr_complex* samples, int count, uint64_t time, double extra_db = 0) {
        const double drift_db = d_drift_db * std::sin(2 * M_PI * d_drift_frequency * time);
        const float gain = amplitude_of(d_gain_db + extra_db + drift_db);
        if (d_taps.size() == 1 && gain == 1)
            return;
        d_input.insert(d_input.end(), samples, samples + count);
        filter(samples, count, [=](gr_complex tap) { return gain * tap.real(); });
        if (d_is_tilted) {
            d_quadrature.resize(count);
            filter(d_quadrature.data(), count, [=](gr_complex tap) { return gain * tap.imag(); });
            add_scaled(samples, d_quadrature.data(), {0, 1}, count);
        }
        d_input.erase(d_input.begin(), d_input.begin() + count);
    }

private:
    //! With the real weights that `weight` makes of the taps.
    template <class Weight> void filter(gr_complex* out, int count, Weight weight) {
        d_weights.resize(d_taps.size());
        std::transform(d_taps.rbegin(), d_taps.rend(), d_weights.begin(), weight);
        const auto* in = reinterpret_cast<const float*>(d_input.data());
        weighted_sums(reinterpret_cast<float*>(out), in, 2 * count, d_weights, 2);
    }

    std::vector<gr_complex> d_taps, d_input, d_quadrature;
    std::vector<float> d_weights;
    bool d_is_tilted = false;
    const double d_gain_db, d_drift_db, d_drift_frequency;
};

} // namespace gr::osa
