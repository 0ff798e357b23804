#pragma once

#include <gnuradio/sync_block.h>

namespace gr::osa {

/*!
 * Streams bursts to a radio sink. Unlike pdu_to_tagged_stream it never queues a second burst, and
 * it drops one that has missed its deadline. Port `handed` tells of each: `slot`, `late`, `at`.
 */
class burst_source : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<burst_source>;

    //! Bursts are padded with zeros to a multiple of `pad_to` samples.
    static sptr make(int max_samples, int pad_to);

    //! `tags` is a dict for the first sample, and `deadline` is on the host's clock.
    virtual void offer(long slot, pmt::pmt_t samples, pmt::pmt_t tags, double deadline) = 0;
    //! When the sink took the last sample so far, on the host's clock; infinite until it has.
    virtual double drained_at() = 0;
};

} // namespace gr::osa
