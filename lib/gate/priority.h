#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <pthread.h>

namespace gr::osa {

//! Puts a running block, the block that feeds it and those on its first output ahead of all
//! ordinary threads. Returns false if the system does not allow that.
//! Call it from the block's own thread, once the others have begun.
inline bool run_in_real_time(gr::block& middle) {
    const auto promote = [](const block_sptr& block, int priority) {
        const sched_param parameter{priority};
        const auto detail = block->detail();
        return detail && detail->threaded &&
               pthread_setschedparam(detail->thread, SCHED_FIFO, &parameter) == 0;
    };
    // Each outranks the one before, so that a burst overtakes the samples that come after it.
    const auto detail = middle.detail();
    const sched_param own{11};
    if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &own) != 0)
        return false;
    bool promoted = promote(detail->input(0)->buffer()->link(), 10);
    for (size_t reader = 0; reader < detail->output(0)->nreaders(); ++reader)
        promoted &= promote(detail->output(0)->reader(reader)->link(), 12);
    return promoted;
}

} // namespace gr::osa
