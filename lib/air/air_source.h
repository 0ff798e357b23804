#pragma once

#include <gnuradio/sync_block.h>
#include <vector>

namespace gr::osa {

//! A stretch of simulated air.
struct air_segment {
    int length;
    //! Per channel, the sample at which its primary user comes on; `length` or more for never.
    std::vector<int> onsets;
    //! The secondary user's burst, from the first sample: a c32vector, or nil.
    pmt::pmt_t burst;
    //! The path from the secondary transmitter to its receiver.
    gr_complex gain;
};

//! Renders segments, in order, as the sensor (output 0) and the receiver (output 1) hear them.
//! Port `drained` asks for more when nothing is left to render; in `lockstep`, only at the start.
class air_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<air_source>;

    //! Frequencies are in cycles per sample, and levels are amplitudes.
    static sptr make(const std::vector<double>& frequencies,
                     double spacing,
                     float noise,
                     float primary,
                     float secondary,
                     float dc,
                     double carrier_offset,
                     uint64_t seed,
                     bool lockstep);

    virtual void push(air_segment segment) = 0;
    //! Ends the streams after the segments already pushed.
    virtual void finish() = 0;
};

} // namespace gr::osa
