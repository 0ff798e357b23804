#pragma once

#include "burst_queue.h"
#include "last_look.h"
#include "usrp_bursts.h"
#include <gnuradio/osa/channel_power.h>

namespace gr::osa {

//! What a fast gate measures. Times are in samples from the start of the mini-slot.
struct gate_sensing {
    //! The sensing window first, as for channel_power.
    std::vector<slot_part> parts;
    std::vector<bin_range> gaps;
    //! Which of the later parts is the packet part, from 0; or -1 if that is not listened to.
    int packet_part;
    //! One frame of the last look.
    slot_part look;
    look_limits limits;
    int slot_samples, packet_start;
};

//! When a fast gate may release a burst.
struct gate_rules {
    int mini_slots;
    //! Thresholds and schedules lapse once they are older than so many mini-slots.
    int lifetime_slots;
    //! For each channel, the others that must be idle, since its burst leaks onto them.
    std::vector<std::vector<int>> leaks;
    //! Nothing is sent from this mini-slot on; 0 sets no limit.
    int64_t slots;
    //! Without `live` there are no deadlines.
    bool live, real_time;
};

//! Senses, applies the thresholds and the ranked schedule that it was last sent, and releases a
//! timed burst, all in one thread. radio/fast_gate.py describes the ports.
class fast_gate : virtual public gr::block {
public:
    using sptr = std::shared_ptr<fast_gate>;

    static sptr make(const gate_sensing& sensing,
                     const gate_rules& rules,
                     const burst_format& bursts,
                     const usrp_format& usrp);

    //! While the flowgraph starts: replaces `live`, and numbers mini-slots from `first_slot`.
    virtual void prepare(bool live, int64_t first_slot) = 0;
    //! Whether its thread, the source's and the sink's were given real-time priority.
    virtual bool has_priority() const = 0;
    //! The mini-slots in which it lacked fresh thresholds or a fresh schedule, once it had had
    //! both.
    virtual long stale_slots() const = 0;
};

} // namespace gr::osa
