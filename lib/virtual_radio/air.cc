#include "air.h"
#include "common/slot_clock.h"
#include <fcntl.h>
#include <fstream>
#include <sstream>
#include <sys/file.h>
#include <sys/mman.h>
#include <thread>
#include <unistd.h>

namespace gr::osa {
namespace {

std::string contents(const std::string& path) {
    std::ifstream file(path, std::ios::binary);
    if (!file)
        throw std::runtime_error("the virtual radio has no air: use `osa ... --virtual`, or add "
                                 "the Virtual Air block to the flowgraph");
    return {std::istreambuf_iterator<char>(file), {}};
}

std::string directory() {
    const char* named = std::getenv("OSA_AIR");
    return named ? named : "/nonexistent";
}

} // namespace

double number(const SoapySDR::Kwargs& args, const std::string& key, double fallback) {
    const auto found = args.find(key);
    if (found == args.end())
        return fallback;
    // Not stod, which follows the locale that a graphical program sets.
    std::istringstream text(found->second);
    text.imbue(std::locale::classic());
    if (!(text >> fallback))
        throw std::invalid_argument("virtual radio: " + key + " must be a number");
    return fallback;
}

namespace {

scene_numbers band_numbers(const std::string& directory) {
    const auto written = SoapySDR::KwargsFromString(contents(directory + "/band"));
    scene_numbers numbers;
    for (const auto& [name, text] : written)
        numbers[name] = number(written, name, 0);
    return numbers;
}

} // namespace

air::air()
    : d_directory(directory()), d_scene(band_numbers(d_directory), d_directory),
      d_rate(d_scene.number("rate")), d_center(d_scene.number("center")),
      d_spacing(d_scene.number("spacing")), d_epoch(d_scene.number("epoch")),
      d_channels(d_scene.number("channels")), d_slot_samples(d_scene.number("slot")),
      d_blocks((2 * d_slot_samples + (1 << 21)) / block_samples),
      d_paths(d_scene.number("delay_spread"), d_scene.number("doppler"), d_scene.number("seed")),
      d_timetable(d_directory + "/timetable"), d_periods(d_directory + "/periods"),
      d_cursors(d_scene.users()) {
    d_ring = static_cast<block*>(share("ring", d_blocks * sizeof(block)));
    d_carriers = static_cast<carrier*>(share("carriers", max_carriers * sizeof(carrier)));
    d_ring_file = open((d_directory + "/ring").c_str(), O_RDWR | O_CLOEXEC);
    d_record_file = open(
        (d_directory + "/record.jsonl").c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    if (!d_ring || !d_carriers || d_record_file < 0 || int64_t(d_timetable.size()) < d_channels) {
        release();
        throw std::runtime_error("the virtual air in " + d_directory + " cannot be opened");
    }
}

air::~air() {
    release();
}

void air::release() {
    if (d_ring)
        munmap(d_ring, d_blocks * sizeof(block));
    if (d_carriers)
        munmap(d_carriers, max_carriers * sizeof(carrier));
    close(d_ring_file);
    close(d_record_file);
}

//! Maps a file that every radio writes, zeros at first. Null if it cannot.
void* air::share(const char* name, size_t bytes) const {
    const int file = open((d_directory + "/" + name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    void* shared = MAP_FAILED;
    if (posix_fallocate(file, 0, bytes) == 0)
        shared = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file, 0);
    close(file);
    return shared == MAP_FAILED ? nullptr : shared;
}

int64_t air::now() const {
    return samples(host_now() - d_epoch);
}

void air::sleep_until(int64_t time) const {
    while (now() < time)
        std::this_thread::sleep_for(std::chrono::duration<double>((time - now()) / d_rate));
}

const air::entry& air::timetable(int64_t time, int channel) const {
    return d_timetable[(time / d_slot_samples * d_channels + channel) % d_timetable.size()];
}

void air::mix(gr_complex* samples, int count, int64_t time, double hz) const {
    if (hz != 0)
        rotate(samples, samples, count, hz / d_rate, std::fmod((long double)hz / d_rate * time, 1));
}

void air::radiate(std::vector<gr_complex> samples,
                  int64_t time,
                  double carrier_hz,
                  double centroid_hz,
                  float gain) {
    if (!holds(centroid_hz))
        return;
    const int nearest = std::lround((centroid_hz - d_center - offset_hz(0)) / d_spacing);
    const gr_complex path = gain * float(d_scene.number("secondary")) *
                            timetable(time, std::clamp(nearest, 0, d_channels - 1)).gain;
    mix(samples.data(), samples.size(), time, carrier_hz - d_center);
    if (d_paths.active() && time >= multipath::lead) {
        samples = d_paths.apply(samples.data(), samples.size(), time);
        time -= multipath::lead;
    }
    flock(d_ring_file, LOCK_EX);
    for (size_t done = 0; done < samples.size();) {
        const int64_t stretch = (time + done) / block_samples, at = (time + done) % block_samples;
        block& held = d_ring[stretch % d_blocks];
        if (held.holds != stretch + 1) {
            std::fill_n(held.samples, block_samples, 0);
            held.holds = stretch + 1;
        }
        const int run = std::min<size_t>(samples.size() - done, block_samples - at);
        add_scaled(held.samples + at, &samples[done], path, run);
        done += run;
    }
    flock(d_ring_file, LOCK_UN);
}

void air::hold_carrier(uint64_t owner, double hz, float amplitude) {
    flock(d_ring_file, LOCK_EX);
    carrier* const end = d_carriers + max_carriers;
    for (carrier* held = d_carriers; held < end; ++held)
        if (held->owner == owner)
            held->until = std::min(held->until, now());
    // Receivers lag, so a carrier that has ended is kept until its place is needed.
    const auto ended_first = [](const carrier& a, const carrier& b) { return a.until < b.until; };
    if (amplitude > 0)
        *std::min_element(d_carriers, end, ended_first) = {owner, hz, amplitude, now(), INT64_MAX};
    flock(d_ring_file, LOCK_UN);
}

void air::add_carriers(gr_complex* out, int count, int64_t time) {
    for (int index = 0; index < max_carriers; ++index) {
        const carrier held = d_carriers[index];
        const int64_t first = std::max(held.since, time), end = std::min(held.until, time + count);
        if (first >= end || !holds(held.hz))
            continue;
        d_tone.assign(end - first, held.amplitude * d_scene.number("secondary"));
        mix(d_tone.data(), d_tone.size(), first, held.hz - d_center);
        add_to(out + (first - time), d_tone.data(), d_tone.size());
    }
}

void air::add_primaries(gr_complex* out, int count, int64_t time) {
    const int64_t cycle = d_timetable.size() / d_channels * d_slot_samples;
    for (int done = 0; done < count;) {
        const int64_t from = (time + done) % cycle, to = std::min(from + count - done, cycle);
        for (int user = 0; user < d_scene.users(); ++user) {
            const auto over = [&](const period& busy) {
                return busy.user < user || (busy.user == user && busy.end <= from);
            };
            // The period found last time is nearly always still the first that is not over.
            auto busy = d_periods.begin() + d_cursors[user];
            if ((busy != d_periods.end() && over(*busy)) ||
                (busy != d_periods.begin() && !over(busy[-1])))
                busy = std::partition_point(d_periods.begin(), d_periods.end(), over);
            d_cursors[user] = busy - d_periods.begin();
            for (; busy != d_periods.end() && busy->user == user && busy->start < to; ++busy) {
                const int64_t first = std::max(busy->start, from), at = done + first - from;
                d_scene.add_user(out + at, std::min(busy->end, to) - first, time + at, user);
            }
        }
        done += to - from;
    }
}

void air::listen(gr_complex* out, int count, int64_t time, double carrier_hz) {
    if (!holds(carrier_hz))
        return;
    if (carrier_hz == d_center)
        return add_everything(out, count, time);
    d_heard.assign(count, 0);
    add_everything(d_heard.data(), count, time);
    mix(d_heard.data(), count, time, d_center - carrier_hz);
    add_to(out, d_heard.data(), count);
}

void air::add_everything(gr_complex* out, int count, int64_t time) {
    for (int done = 0; done < count;) {
        const int64_t stretch = (time + done) / block_samples, at = (time + done) % block_samples;
        const int run = std::min<int64_t>(count - done, block_samples - at);
        if (const block& held = d_ring[stretch % d_blocks]; held.holds == stretch + 1)
            add_to(out + done, held.samples + at, run);
        done += run;
    }
    add_primaries(out, count, time);
    add_carriers(out, count, time);
    d_scene.add_background(out, count, time);
}

void air::record(const char* event, int64_t time, const std::string& fields) const {
    const std::string line = std::string("{\"event\":\"") + event +
                             "\",\"time\":" + std::to_string(time) +
                             ",\"process\":" + std::to_string(getpid()) + "," + fields + "}\n";
    if (write(d_record_file, line.data(), line.size()) != ssize_t(line.size()))
        throw std::runtime_error("the virtual radio cannot write its record in " + d_directory);
}

} // namespace gr::osa
