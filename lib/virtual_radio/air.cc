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

air::air()
    : d_directory(directory()), d_band(SoapySDR::KwargsFromString(contents(d_directory + "/band"))),
      d_rate(number(d_band, "rate", 1)), d_center(number(d_band, "center", 0)),
      d_spacing(number(d_band, "spacing", 1)), d_epoch(number(d_band, "epoch", 0)),
      d_channels(number(d_band, "channels", 1)), d_slot_samples(number(d_band, "slot", 1)),
      d_blocks((2 * d_slot_samples + (1 << 21)) / block_samples),
      d_primary(d_spacing / d_rate, level("primary")) {
    const std::string table = contents(d_directory + "/timetable");
    const auto* entries = reinterpret_cast<const entry*>(table.data());
    d_timetable.assign(entries, entries + table.size() / sizeof(entry) / d_channels * d_channels);
    const int flags = O_CREAT | O_CLOEXEC;
    d_ring_file = open((d_directory + "/ring").c_str(), O_RDWR | flags, 0600);
    d_record_file =
        open((d_directory + "/record.jsonl").c_str(), O_WRONLY | O_APPEND | flags, 0600);
    const size_t bytes = d_blocks * sizeof(block);
    void* ring = MAP_FAILED;
    if (!d_timetable.empty() && d_record_file >= 0 && posix_fallocate(d_ring_file, 0, bytes) == 0)
        ring = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, d_ring_file, 0);
    if (ring == MAP_FAILED) {
        close(d_ring_file);
        close(d_record_file);
        throw std::runtime_error("the virtual air in " + d_directory + " cannot be opened");
    }
    d_ring = static_cast<block*>(ring);
}

air::~air() {
    munmap(d_ring, d_blocks * sizeof(block));
    close(d_ring_file);
    close(d_record_file);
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
                  float sign) {
    if (std::abs(centroid_hz - d_center) > d_rate / 2)
        return;
    const int nearest = std::lround((centroid_hz - d_center - offset_hz(0)) / d_spacing);
    const gr_complex path =
        sign * level("secondary") * timetable(time, std::clamp(nearest, 0, d_channels - 1)).gain;
    mix(samples.data(), samples.size(), time, carrier_hz - d_center);
    flock(d_ring_file, LOCK_EX);
    for (size_t done = 0; done < samples.size();) {
        const int64_t stretch = (time + done) / block_samples, at = (time + done) % block_samples;
        block& held = d_ring[stretch % d_blocks];
        if (held.holds != stretch + 1) {
            std::fill_n(held.samples, block_samples, 0);
            held.holds = stretch + 1;
        }
        for (int i = at; i < block_samples && done < samples.size(); ++i)
            held.samples[i] += path * samples[done++];
    }
    flock(d_ring_file, LOCK_UN);
}

void air::listen(gr_complex* out, int count, int64_t time, double carrier_hz) {
    if (std::abs(carrier_hz - d_center) > d_rate / 2)
        return;
    d_heard.assign(count, 0);
    for (int done = 0; done < count;) {
        const int64_t start = time + done, into = start % d_slot_samples;
        const int64_t stretch = start / block_samples, at = start % block_samples;
        const int run =
            std::min<int64_t>({count - done, d_slot_samples - into, block_samples - at});
        if (const block& held = d_ring[stretch % d_blocks]; held.holds == stretch + 1)
            std::copy_n(held.samples + at, run, &d_heard[done]);
        for (int channel = 0; channel < d_channels; ++channel)
            if (const int on = std::max<int64_t>(timetable(start, channel).onset - into, 0);
                on < run)
                d_primary.add(&d_heard[done + on],
                              run - on,
                              start + on,
                              channel,
                              offset_hz(channel) / d_rate);
        done += run;
    }
    mix(d_heard.data(), count, time, d_center - carrier_hz);
    add_to(out, d_heard.data(), count);
}

void air::record(const char* event, int64_t time, const std::string& fields) const {
    const std::string line = std::string("{\"event\":\"") + event +
                             "\",\"time\":" + std::to_string(time) + "," + fields + "}\n";
    if (write(d_record_file, line.data(), line.size()) != ssize_t(line.size()))
        throw std::runtime_error("the virtual radio cannot write its record in " + d_directory);
}

} // namespace gr::osa
