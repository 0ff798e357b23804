#pragma once

#include "burst_queue.h"
#include "ranked_gate.h"

namespace gr::osa {

//! What became of one mini-slot at a fast gate.
struct decision {
    //! The mini-slots from which the thresholds and the schedule in force were made.
    std::optional<int64_t> thresholds_slot, schedule_slot;
    flags idle;
    //! The schedule in force has a cap, or there are peers.
    bool careful = false;
    bool granted = false, withheld = false, late = false;
    std::optional<burst_queue::packet> sent;
    int length = 0, sequence = 0;
    std::optional<double> turnaround_s;

    //! Adds it to a `sensed` message, with the channel that `gate` holds.
    void put_into(pmt::pmt_t& message, const ranked_gate& gate) const {
        constexpr int8_t unknown = -1;
        std::vector<int8_t> state(idle.size(), unknown);
        for (size_t c = 0; thresholds_slot && c < idle.size(); ++c)
            state[c] = !idle[c];
        put(message, "gate_state", pmt::init_s8vector(state.size(), state));
        put_integer(message, "thresholds_from", thresholds_slot);
        put_integer(message, "schedule_from", schedule_slot);
        if (gate.held()) {
            put_integer(message, "schedule_channel", gate.held());
            put_integer(message, "schedule_slot", gate.held_since());
        }
        if (sent || withheld)
            put_integer(message, "channel", gate.held());
        if (sent) {
            put_integer(message, "sequence", sequence);
            put_integer(message, "length", length);
            put_integer(message, "payload_bytes", sent->payload.size());
            put_integer(message, "ticket", sent->ticket);
        }
        if (turnaround_s)
            put(message, "turnaround", pmt::from_double(*turnaround_s));
        put_flag(message, "careful", careful);
        put_flag(message, "granted", granted);
        put_flag(message, "late", late);
        put_flag(message, "withheld", withheld);
        put_flag(message, "unused", granted && !(sent || late || withheld));
    }
};

} // namespace gr::osa
