#include "ranked_gate.h"
#include <algorithm>

namespace gr::osa {

ranked_schedule::ranked_schedule(const dictionary& given, size_t channels) {
    slot = given.integer("slot");
    ranking = given.integers("ranking");
    steady = given.bytes("steady");
    if (given.has("permits"))
        permits = given.bytes("permits");
    pause = given.flag("pause");
    rechoose = given.flag("rechoose");
    polite = given.flag("polite");
    const auto outside = [=](int channel) { return channel < 0 || size_t(channel) >= channels; };
    if (ranking.size() > channels || std::any_of(ranking.begin(), ranking.end(), outside))
        throw std::invalid_argument("'ranking' names a channel that is not in the plan");
    if (steady.size() != channels || permits.size() % channels ||
        (given.has("permits") && permits.empty()))
        throw std::invalid_argument("'steady' and 'permits' need an entry for each channel");
}

bool ranked_gate::step(int64_t slot,
                       const flags& idle,
                       const flags& claimed,
                       const ranked_schedule* schedule) {
    for (size_t c = 0; c < d_idle_for.size(); ++c)
        d_idle_for[c] = idle[c] ? (slot == d_slot + 1 ? d_idle_for[c] : 0) + 1 : 0;
    d_slot = slot;
    if (slot / d_mini_slots != d_control_slot) {
        d_control_slot = slot / d_mini_slots;
        d_held.reset();
        d_has_chosen = d_has_sent = false;
    }
    if (d_held && d_idle_for[*d_held] <= slot - d_held_since)
        d_held.reset();
    if (!schedule)
        return false;

    if (d_held && (schedule->pause || (schedule->polite && claimed[*d_held])))
        d_held.reset();
    const bool may_choose =
        !d_has_chosen || schedule->rechoose || (schedule->polite && !d_has_sent);
    d_has_chosen = true;
    if (!d_held && may_choose && !schedule->pause) {
        d_held = choose(*schedule, claimed);
        d_held_since = slot;
    }
    const bool granted = d_held && permits(*schedule, *d_held);
    d_has_sent |= granted;
    return granted;
}

std::optional<int> ranked_gate::likely_next(const ranked_schedule& schedule) const {
    if (d_held && (d_slot + 1) % d_mini_slots)
        return d_held;
    for (int channel : schedule.ranking)
        if (d_idle_for[channel])
            return channel;
    return {};
}

bool ranked_gate::was_interrupted(const ranked_schedule& schedule, int channel) const {
    return schedule.steady[channel] && d_idle_for[channel] < d_slot - schedule.slot;
}

std::optional<int> ranked_gate::choose(const ranked_schedule& schedule,
                                       const flags& claimed) const {
    std::optional<int> last_resort;
    for (int channel : schedule.ranking) {
        if (!d_idle_for[channel] || (schedule.polite && claimed[channel]))
            continue;
        if (!was_interrupted(schedule, channel))
            return channel;
        if (!last_resort && schedule.permits.empty())
            last_resort = channel;
    }
    return last_resort;
}

bool ranked_gate::permits(const ranked_schedule& schedule, int channel) const {
    if (schedule.permits.empty())
        return true;
    const int64_t columns = schedule.permits.size() / d_idle_for.size();
    const int64_t column = std::min(d_idle_for[channel], d_slot - schedule.slot) - 1;
    return !was_interrupted(schedule, channel) && column < columns &&
           schedule.permits[channel * columns + column];
}

} // namespace gr::osa
