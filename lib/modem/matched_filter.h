// The receive filter: the transmitter's pulse, tabulated at sixteen delays within a sample, so that
// one dot product both filters the stream and reads it between its samples.
#pragma once

#include "frame.h"

namespace gr::osa {

//! The rate at which the channelizer delivers every channel.
constexpr int samples_per_symbol = 4;

class matched_filter {
public:
    //! The samples that it reads on either side of a position.
    static constexpr int reach = samples_per_symbol * pulse_span / 2;

    //! The output at `position` in `samples`, with a carrier of `frequency` cycles per sample
    //! removed. The mixer's phase is zero at `position`: callers add what has built up before.
    gr_complex at(const gr_complex* samples, double position, double frequency);

private:
    // The mixer across the filter, kept while the frequency stays the same.
    std::array<gr_complex, 2 * reach + 1> d_mixer;
    double d_mixer_frequency = 1;
};

} // namespace gr::osa
