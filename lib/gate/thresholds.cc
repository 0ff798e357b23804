#include "thresholds.h"
#include <algorithm>
#include <cmath>

namespace gr::osa {
namespace {

constexpr double skirt = 30, loud = 1000;

bool is_power(float value) {
    return value > 0 && std::isfinite(value);
}

} // namespace

thresholds::thresholds(const dictionary& given, size_t channels) : d_cells(2 * channels + 1) {
    d_slot = given.integer("slot");
    const auto used = given.bytes("cells");
    if (used.size() != d_cells.size() || std::count(used.begin(), used.begin() + channels, 0))
        throw std::invalid_argument("'cells' must mark every channel, and any of the gaps");
    const auto column = [&](const char* key, size_t size) {
        auto values = given.reals(key);
        if (values.size() != size)
            throw std::invalid_argument(std::string("'") + key + "' has the wrong length");
        return values;
    };
    const size_t count = used.size() - std::count(used.begin(), used.end(), 0);
    const auto floor = column("floor", count), busy_above = column("busy_above", count),
               fallen_below = column("fallen_below", count), samples = column("samples", count);
    d_look_above = column("look_above", channels);
    d_heard_above = column("heard_above", channels);
    for (size_t index = 0, row = 0; index < used.size(); ++index) {
        if (!used[index])
            continue;
        if (!(floor[row] > 0 && std::isfinite(floor[row])))
            throw std::invalid_argument("'floor' must hold positive powers");
        d_cells[index] = {true, floor[row], busy_above[row], fallen_below[row], samples[row]};
        ++row;
    }
}

//! Not if the sensor is dead, nor if the band lies so far below its floor that the floor is wrong.
bool thresholds::can_judge(const std::vector<float>& channels,
                           const std::vector<float>& gaps) const {
    int cells = 0, low_cells = 0;
    double samples = 0, low_samples = 0;
    for (size_t index = 0; index < d_cells.size(); ++index) {
        const cell& limits = d_cells[index];
        const float power =
            index < channels.size() ? channels[index] : gaps[index - channels.size()];
        if (!limits.used)
            continue;
        if (!is_power(power))
            return false;
        const bool low = power / limits.floor < limits.fallen_below;
        cells += 1;
        samples += limits.samples;
        low_cells += low;
        low_samples += low ? limits.samples : 0;
    }
    return low_cells < std::min(2, cells) || low_samples < samples / 3;
}

flags thresholds::idle(const std::vector<float>& channels,
                       const std::vector<float>& gaps,
                       const std::vector<float>& look) const {
    const size_t count = channels.size();
    flags idle(count);
    if (!can_judge(channels, gaps))
        return idle;
    const auto ratio = [&](size_t channel) { return channels[channel] / d_cells[channel].floor; };
    // Each comparison is false for NaN, which must not pass for idle.
    for (size_t c = 0; c < count; ++c)
        idle[c] = ratio(c) <= d_cells[c].busy_above && look[c] > 0 &&
                  look[c] / d_cells[c].floor <= d_look_above[c];
    for (size_t gap = 0; gap <= count; ++gap) {
        const cell& limits = d_cells[count + gap];
        if (!limits.used || gaps[gap] / limits.floor <= limits.busy_above)
            continue;
        const double densest =
            std::max(gap > 0 ? ratio(gap - 1) - 1 : 0, gap < count ? ratio(gap) - 1 : 0);
        if (skirt * (gaps[gap] / limits.floor - 1) > densest)
            for (size_t c = gap > 0 ? gap - 1 : 0; c <= gap && c < count; ++c)
                idle[c] = false;
    }
    return idle;
}

flags thresholds::claimed(const float* powers, int own) const {
    flags claimed(d_heard_above.size());
    // Our own loud burst is heard all over the band.
    if (own >= 0 && powers[own] > loud * d_cells[own].floor)
        return claimed;
    for (size_t c = 0; c < claimed.size(); ++c)
        claimed[c] = int(c) != own && powers[c] > d_cells[c].floor * d_heard_above[c];
    return claimed;
}

} // namespace gr::osa
