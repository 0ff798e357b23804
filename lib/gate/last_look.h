#pragma once

#include "sensing/band_meter.h"
#include <algorithm>
#include <cmath>

namespace gr::osa {

//! Where the last look may end. Times are in samples from the start of the mini-slot.
struct look_limits {
    //! The end of the sensing window, and the latest that a burst may be handed over.
    int earliest, deadline;
    //! The look ends a whole number of steps after `earliest`. A step is one of the radio's
    //! packets.
    int step;
    //! The least time that the host is left to act in.
    int least_reaction;
};

/*!
 * Listens from the sensing window's end to the last moment, a short frame at a time, and keeps each
 * channel's highest power. A user who has only just come would be lost in a mean.
 *
 * The last moment leaves the host half as long again as it has lately needed at worst.
 */
class last_look {
public:
    //! Without `live`, the look is as long as it can be and does not depend on what has arrived.
    last_look(const slot_part& frame, const look_limits& limits, bool live)
        : d_channels(frame.channels), d_limits(limits), d_meter(frame.window, live),
          d_hop(std::max(d_meter.size() * 3 / 4, 1)), d_frame(d_channels.size()) {
        restart(live);
    }

    void restart(bool live) {
        d_live = live;
        d_reaction = live ? d_limits.deadline - d_limits.earliest : 0;
    }

    //! The host has taken so many samples' time from `end()` to handing a burst over.
    void note_reaction(double samples) {
        const double longest = d_limits.deadline - d_limits.earliest;
        d_reaction = std::clamp(1.5 * samples, d_reaction * kept_reaction, longest);
    }

    void begin(int64_t slot_item) {
        const int reaction = std::max<int>(d_reaction, d_limits.least_reaction);
        const int spare = std::max(d_limits.deadline - reaction - d_limits.earliest, 0);
        d_slot_item = slot_item;
        d_end = d_limits.earliest + spare / d_limits.step * d_limits.step;
        d_next_end = d_limits.earliest;
        d_highest.assign(d_frame.size(), 0);
    }

    //! The sample of the mini-slot up to which this look must listen.
    int end() const { return d_end; }
    //! The stream items at which the next frame starts and ends.
    int64_t next_start() const { return next_end() - d_meter.size(); }
    int64_t next_end() const { return d_slot_item + d_next_end; }
    const std::vector<float>& highest() const { return d_highest; }

    //! `in` holds the items from `first` to `newest`. Returns whether the look is complete. If
    //! more has come than it must hear, it hears that too.
    bool hear(const gr_complex* in, int64_t first, int64_t newest) {
        const int64_t arrived = std::min<int64_t>(newest - d_slot_item, d_limits.deadline);
        const int last = d_live ? std::max<int64_t>(d_end, arrived) : d_end;
        while (next_end() <= newest) {
            hear_frame(in + (next_start() - first));
            if (d_next_end >= last)
                return true;
            d_next_end = std::min(d_next_end + d_hop, last);
        }
        return false;
    }

private:
    // The worst reaction is half forgotten after some 700 bursts.
    static constexpr double kept_reaction = 0.999;

    void hear_frame(const gr_complex* samples) {
        d_meter.clear();
        d_meter.add_frame(samples);
        d_meter.read(d_channels, d_frame.data());
        // Exact silence and NaN come from a dead sensor.
        for (size_t c = 0; c < d_frame.size(); ++c)
            d_highest[c] = std::max(d_highest[c], d_frame[c] > 0 ? d_frame[c] : INFINITY);
    }

    const std::vector<bin_range> d_channels;
    const look_limits d_limits;
    band_meter d_meter;
    const int d_hop;
    std::vector<float> d_frame, d_highest;
    bool d_live = false;
    double d_reaction = 0;
    int64_t d_slot_item = 0;
    int d_end = 0, d_next_end = 0;
};

} // namespace gr::osa
