#pragma once

#include <gnuradio/sync_block.h>
#include <map>
#include <tuple>
#include <vector>

namespace gr::osa {

//! A stretch of simulated air. Positions are in samples from its start, and may lie outside it.
struct air_segment {
    int length;
    //! A primary user, the sample at which it comes on, and the one at which it goes off.
    std::vector<std::tuple<int, int, int>> busy;
    //! Other links' bursts: a c32vector, and where it starts.
    std::vector<std::pair<pmt::pmt_t, int>> peers;
    //! Our burst, from the first sample: a c32vector, or nil.
    pmt::pmt_t burst;
    //! The path from our transmitter to its receiver.
    gr_complex gain;
    //! Whether the burst's IQ image falls inside the sampled band.
    bool image_heard;
};

//! Renders segments, in order, as the sensor (output 0) and the receiver (output 1) hear them.
//! Port `drained` asks for more when nothing is left to render; in `lockstep`, only at the start.
class air_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<air_source>;

    //! `numbers` and `directory` make a scene. The first segment begins at its sample `start`.
    static sptr make(const std::map<std::string, double>& numbers,
                     const std::string& directory,
                     uint64_t start,
                     uint64_t seed,
                     bool lockstep);

    virtual void push(air_segment segment) = 0;
    //! Ends the streams after the segments already pushed.
    virtual void finish() = 0;
};

} // namespace gr::osa
