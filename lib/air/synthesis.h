// Noise and primary users, for the channel simulator and the virtual radio.
#pragma once

#include "common/dsp.h"
#include <cstdint>
#include <gnuradio/xoroshiro128p.h>

namespace gr::osa {

//! VOLK has a kernel for this only from version 3.
WIDE_VECTORS static void
add_scaled(gr_complex* __restrict sum, const gr_complex* term, gr_complex factor, int count) {
    for (int i = 0; i < count; ++i)
        sum[i] += factor * term[i];
}

//! SplitMix64: the same numbers with every compiler and standard library.
class random_bits {
public:
    explicit random_bits(uint64_t seed) : d_state(seed) {}

    uint64_t next() { return splitmix64_next(&d_state); }

    double uniform() { return ((next() >> 11) + 0.5) / (1ULL << 53); }

private:
    uint64_t d_state;
};

//! White Gaussian noise drawn at random from a pool, ten times cheaper than fresh variates.
class noise_pool {
public:
    noise_pool(float amplitude, gr_complex dc) : d_pool(size) {
        random_bits random(1);
        // Stratified radii and opposite pairs make the pool's power and mean exact.
        for (int i = 0; i < size / 2; ++i) {
            const double radius = amplitude * std::sqrt(-std::log((i + 0.5) / (size / 2)));
            const gr_complex value = float(radius) * phasor(random.uniform());
            d_pool[2 * i] = dc + value;
            d_pool[2 * i + 1] = dc - value;
        }
    }

    void fill(gr_complex* out, int count, random_bits& random) const {
        int i = 0;
        for (; i + 4 <= count; i += 4) {
            const uint64_t bits = random.next();
            for (int j = 0; j < 4; ++j)
                out[i + j] = d_pool[(bits >> 16 * j) % size];
        }
        for (; i < count; ++i)
            out[i] = d_pool[random.next() % size];
    }

private:
    static constexpr int size = 1 << 13;
    std::vector<gr_complex> d_pool;
};

//! Endless QPSK filling about three quarters of a channel, as a function of the sample count.
class primary_waveform {
public:
    primary_waveform(double spacing, float amplitude) {
        const int samples_per_symbol = std::max(2, int(std::ceil(1.75 / spacing)));
        const int span = 24;
        random_bits random(2);
        std::vector<gr_complex> symbols(std::max(64, 65536 / samples_per_symbol));
        for (auto& symbol : symbols)
            symbol = amplitude * qpsk(random.next() % 4);
        d_cycle = shape(symbols, pulse(samples_per_symbol, span), samples_per_symbol);
        const size_t period = symbols.size() * samples_per_symbol;
        for (size_t i = period; i < d_cycle.size(); ++i)
            d_cycle[i - period] += d_cycle[i];
        d_cycle.resize(period);
    }

    //! Adds samples `time` to `time + count` of the user on `channel`, at `frequency`.
    void add(gr_complex* out, int count, uint64_t time, int channel, double frequency) {
        d_mixed.resize(count);
        for (int done = 0; done < count;) {
            const size_t at = (time + done + 7919ULL * channel) % d_cycle.size();
            const int run = std::min<size_t>(count - done, d_cycle.size() - at);
            const long double phase = std::fmod((long double)frequency * (time + done), 1);
            rotate(&d_mixed[done], &d_cycle[at], run, frequency, phase);
            done += run;
        }
        add_to(out, d_mixed.data(), count);
    }

private:
    std::vector<gr_complex> d_cycle, d_mixed;
};

} // namespace gr::osa
