// Applies ranked schedules. policy/ranked.py is the reference, and says what the fields mean.
#pragma once

#include "thresholds.h"
#include <optional>

namespace gr::osa {

struct ranked_schedule {
    //! From a `schedule` message. Throws std::invalid_argument if that is malformed.
    ranked_schedule(const dictionary& given, size_t channels);

    int64_t slot;
    std::vector<int32_t> ranking;
    flags steady;
    //! A row for each channel. Empty if every mini-slot is permitted.
    std::vector<uint8_t> permits;
    bool pause, rechoose, polite;
};

class ranked_gate {
public:
    ranked_gate(int channels, int mini_slots) : d_mini_slots(mini_slots), d_idle_for(channels) {}

    //! Takes one mini-slot, and a null `schedule` if none is in force. Returns whether `held()`
    //! may be used in it.
    bool
    step(int64_t slot, const flags& idle, const flags& claimed, const ranked_schedule* schedule);

    //! The channel of this control slot, and the mini-slot in which it was chosen.
    std::optional<int> held() const { return d_held; }
    int64_t held_since() const { return d_held_since; }
    //! The channel that the next mini-slot is most likely to use.
    std::optional<int> likely_next(const ranked_schedule& schedule) const;

private:
    bool was_interrupted(const ranked_schedule& schedule, int channel) const;
    std::optional<int> choose(const ranked_schedule& schedule, const flags& claimed) const;
    bool permits(const ranked_schedule& schedule, int channel) const;

    int d_mini_slots;
    std::vector<int64_t> d_idle_for;
    int64_t d_slot = -1, d_control_slot = -1, d_held_since = 0;
    std::optional<int> d_held;
    bool d_has_chosen = false, d_has_sent = false;
};

} // namespace gr::osa
