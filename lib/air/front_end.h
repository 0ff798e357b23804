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
        reset();
    }

    void reset() { d_input.assign(d_taps.size() - 1, 0); }

    //! Filters consecutive samples in place. The gain is that at `time`, plus `extra_db`.
    void apply(gr_complex* samples, int count, uint64_t time, double extra_db = 0) {
        const double drift_db = d_drift_db * std::sin(2 * M_PI * d_drift_frequency * time);
        const float gain = amplitude_of(d_gain_db + extra_db + drift_db);
        if (d_taps.size() == 1 && gain == 1)
            return;
        const int history = d_taps.size() - 1;
        d_input.insert(d_input.end(), samples, samples + count);
        std::fill_n(samples, count, 0);
        for (int delay = 0; delay <= history; ++delay)
            add_scaled(samples, &d_input[history - delay], gain * d_taps[delay], count);
        d_input.erase(d_input.begin(), d_input.begin() + count);
    }

private:
    std::vector<gr_complex> d_taps, d_input;
    const double d_gain_db, d_drift_db, d_drift_frequency;
};

} // namespace gr::osa
