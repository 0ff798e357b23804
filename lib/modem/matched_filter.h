// The receive filter: the transmitter's pulse, tabulated at sixteen delays within a sample, so that
// one dot product both filters the stream and reads it between its samples.
#pragma once

#include <array>
#include <bitset>
#include <gnuradio/gr_complex.h>
#include <vector>

namespace gr::osa {

//! The length of the pulse, in symbols.
constexpr int pulse_span = 8;
//! The rate at which the channelizer delivers every channel.
constexpr int samples_per_symbol = 4;

class matched_filter {
public:
    //! The samples that it reads on either side of a position.
    static constexpr int reach = samples_per_symbol * pulse_span / 2;
    static constexpr int length = 2 * reach;
    static constexpr int phases = 16;

    //! The output at `position` in `samples`, with a carrier of `frequency` cycles per sample
    //! removed. The mixer's phase is zero at `position`: callers add what has built up before.
    gr_complex at(const gr_complex* samples, double position, double frequency);

    //! Fills `out` with the outputs at `position` and every `step` samples after, with no carrier.
    static void
    run(const gr_complex* samples, double position, int step, std::vector<gr_complex>& out);

private:
    // For each delay: the pulse times the mixer, kept while the frequency stays the same.
    std::array<std::array<gr_complex, length>, phases> d_taps;
    std::bitset<phases> d_is_mixed;
    double d_frequency = 0;
};

} // namespace gr::osa
