#pragma once

#include "common/dictionary.h"

namespace gr::osa {

//! One for each channel.
using flags = std::vector<uint8_t>;

//! The detector's limits after one mini-slot. sensing/thresholds.py is the reference for every
//! method, and says what the fields mean.
class thresholds {
public:
    //! From a `thresholds` message. Throws std::invalid_argument if that is malformed.
    thresholds(const dictionary& given, size_t channels);

    int64_t slot() const { return d_slot; }
    //! From the powers in the sensing window, and each channel's highest in the last look.
    flags idle(const std::vector<float>& channels,
               const std::vector<float>& gaps,
               const std::vector<float>& look) const;
    //! From the powers in a packet part, in which we may have sent on the channel `own`.
    flags claimed(const float* powers, int own) const;

private:
    struct cell {
        bool used = false;
        double floor = 0, busy_above = 0, fallen_below = 0, samples = 0;
    };

    bool can_judge(const std::vector<float>& channels, const std::vector<float>& gaps) const;

    int64_t d_slot;
    // The channels, and then the gaps.
    std::vector<cell> d_cells;
    std::vector<double> d_look_above, d_heard_above;
};

} // namespace gr::osa
