#pragma once

#include <algorithm>
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <pthread.h>
#include <sched.h>

namespace gr::osa {

//! A running block's thread, and the real-time priority that it is to have.
struct ranked_thread {
    gr::block* block;
    int priority;
};

//! Each wakes the next, which is quick only on a processor that is already awake. Threads that the
//! user has placed are all left where they are.
inline void share_one_processor(const std::vector<ranked_thread>& chain) {
#ifdef __linux__
    const auto is_placed = [](const ranked_thread& thread) {
        return !thread.block->processor_affinity().empty();
    };
    const int processor = sched_getcpu();
    if (processor < 0 || std::any_of(chain.begin(), chain.end(), is_placed))
        return;
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(processor, &only);
    for (const auto& thread : chain)
        pthread_setaffinity_np(thread.block->detail()->thread, sizeof only, &only);
#else
    (void)chain;
#endif
}

//! Puts a running block, the block that feeds it and those on its first output ahead of all
//! ordinary threads, and on one processor. Returns false if the system does not allow that.
//! Call it from the block's own thread, once the others have begun.
inline bool run_in_real_time(gr::block& middle) {
    // Each outranks the one before, so that a burst overtakes the samples that come after it.
    const auto detail = middle.detail();
    std::vector<ranked_thread> chain{{&middle, 11}, {detail->input(0)->buffer()->link().get(), 10}};
    for (size_t reader = 0; reader < detail->output(0)->nreaders(); ++reader)
        chain.push_back({detail->output(0)->reader(reader)->link().get(), 12});
    const auto promote = [](const ranked_thread& thread) {
        const sched_param parameter{thread.priority};
        const auto running = thread.block->detail();
        return running && running->threaded &&
               pthread_setschedparam(running->thread, SCHED_FIFO, &parameter) == 0;
    };
    if (!std::all_of(chain.begin(), chain.end(), promote))
        return false;
    share_one_processor(chain);
    return true;
}

} // namespace gr::osa
