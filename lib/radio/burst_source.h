#pragma once

#include <gnuradio/sync_block.h>

namespace gr::osa {

//! How a burst is to be sent. Times are on the host's clock.
struct burst_terms {
    //! A dict of tags for the first sample.
    pmt::pmt_t tags;
    //! It is dropped if it cannot be started by then.
    double deadline;
    //! If the sink takes its first buffer later than this, it ends after its mini-slot.
    double overrun_at;
    //! Zeros to go before it.
    int lead_samples;
    //! It is mixed by this frequency, in cycles per sample.
    double shift;
};

/*!
 * Streams bursts to a radio sink. Unlike pdu_to_tagged_stream it never queues a second burst, and
 * it drops one that has missed its deadline. Port `handed` tells of each: `slot`, `late`, `at`.
 *
 * A radio without timestamps gets a burst one buffer at a time, each only while it can still leave
 * inside its mini-slot. Once the sink has taken one too late, the rest is given up and a
 * second message says `overrun`.
 */
class burst_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<burst_source>;

    //! With a `buffer_s` above 0, bursts go out in whole buffers of `buffer_samples`, which last
    //! that long.
    static sptr make(int max_samples, int buffer_samples, double buffer_s);

    virtual void offer(long slot, pmt::pmt_t samples, const burst_terms& terms) = 0;
    //! When the sink took the last sample so far, on the host's clock; infinite until it has.
    virtual double drained_at() = 0;
};

} // namespace gr::osa
