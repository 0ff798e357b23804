#pragma once

#include "mapped_file.h"
#include "synthesis.h"
#include <map>
#include <memory>

namespace gr::osa {

//! The numbers that describe an air, by name. radio/scene.py says what each means.
using scene_numbers = std::map<std::string, double>;

//! What is on the air besides us, as a function of the sample count.
class scene {
public:
    //! `directory` holds the files that radio/scene.py wrote.
    scene(scene_numbers numbers, const std::string& directory)
        : d_numbers(std::move(numbers)), d_channels(number("channels")),
          d_spacing(number("spacing") / number("rate")), d_on_grid(d_spacing, number("primary")),
          d_background(directory + "/background"), d_filter(directory + "/filter") {
        for (int user = 0; user < number("off_grid"); ++user)
            d_off_grid.push_back(
                std::make_unique<cycle>(directory + "/primary" + std::to_string(user)));
    }

    //! Zero if the scene does not give it.
    double number(const std::string& name) const {
        const auto found = d_numbers.find(name);
        return found == d_numbers.end() ? 0 : found->second;
    }

    //! Users are numbered: one on each channel, then those off the grid.
    int users() const { return d_channels + d_off_grid.size(); }

    //! Adds samples `time` to `time + count` of a user.
    void add_user(gr_complex* out, int count, uint64_t time, int user) {
        if (user < d_channels)
            d_on_grid.add(out, count, time, user, (user - (d_channels - 1) / 2.0) * d_spacing);
        else
            add_cycle(out, count, time, *d_off_grid.at(user - d_channels));
    }

    void add_background(gr_complex* out, int count, uint64_t time) const {
        add_cycle(out, count, time, d_background);
    }

    //! The taps that give receivers their shape across the band; none for a flat one.
    std::vector<gr_complex> filter() const { return {d_filter.begin(), d_filter.end()}; }

private:
    using cycle = mapped_file<gr_complex>;

    static void add_cycle(gr_complex* out, int count, uint64_t time, const cycle& samples) {
        for (int done = 0; samples.size() && done < count;) {
            const size_t at = (time + done) % samples.size();
            const int run = std::min<size_t>(count - done, samples.size() - at);
            add_to(out + done, &samples[at], run);
            done += run;
        }
    }

    const scene_numbers d_numbers;
    const int d_channels;
    const double d_spacing;
    primary_waveform d_on_grid;
    const cycle d_background, d_filter;
    std::vector<std::unique_ptr<cycle>> d_off_grid;
};

} // namespace gr::osa
