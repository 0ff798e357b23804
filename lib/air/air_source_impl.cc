#include "air_source.h"
#include "front_end.h"
#include "multipath.h"
#include <cstring>
#include <deque>
#include <gnuradio/io_signature.h>
#include <gnuradio/thread/thread.h>
#include <optional>
#include <volk/volk_alloc.hh>

namespace gr::osa {
namespace {

class air_source_impl : public air_source {
public:
    air_source_impl(const scene_numbers& numbers,
                    const std::string& directory,
                    uint64_t start,
                    uint64_t seed,
                    bool lockstep)
        : sync_block("air_source",
                     io_signature::make(0, 0, 0),
                     io_signature::make(2, 2, sizeof(gr_complex))),
          d_scene(numbers, directory), d_start(start), d_seed(seed), d_lockstep(lockstep),
          d_secondary(d_scene.number("secondary")), d_peer(d_scene.number("peer")),
          d_image(d_scene.number("image")), d_carrier(d_scene.number("carrier")),
          d_lo(d_scene.number("lo")), d_carrier_offset(d_scene.number("carrier_offset")),
          d_paths(d_scene.number("delay_spread"), d_scene.number("doppler"), ~seed),
          d_noise(d_scene.number("noise"), float(d_scene.number("dc")) * phasor(0.1)),
          d_random(seed), d_sensor_front(d_scene), d_receiver_front(d_scene) {
        message_port_register_out(d_drained_port);
        for (int port : {0, 1})
            set_min_output_buffer(port, 65536);
    }

    void push(air_segment segment) override {
        if (segment.length < 1)
            throw std::invalid_argument("air_source: a segment needs a length");
        for (const auto& [user, on, off] : segment.busy)
            if (user < 0 || user >= d_scene.users())
                throw std::invalid_argument("air_source: no such primary user");
        gr::thread::scoped_lock lock(d_mutex);
        d_queue.push_back(std::move(segment));
        lock.unlock();
        d_changed.notify_one();
    }

    void finish() override {
        const gr::thread::scoped_lock lock(d_mutex);
        d_finished = true;
        d_changed.notify_one();
    }

    bool start() override {
        const gr::thread::scoped_lock lock(d_mutex);
        d_queue.clear();
        d_finished = d_asked = false;
        d_sensor.clear();
        d_time = d_start;
        d_handed_out = 0;
        d_sensor_front.reset();
        d_receiver_front.reset();
        d_random = random_bits(d_seed);
        return true;
    }

    int work(int capacity, gr_vector_const_void_star&, gr_vector_void_star& outputs) override {
        auto* const sensor = static_cast<gr_complex*>(outputs[0]);
        auto* const receiver = static_cast<gr_complex*>(outputs[1]);
        // Segments that wait already leave together, so that the readers are woken only once.
        int count = hand_out(sensor, receiver, capacity);
        while (count < capacity && (count == 0 || has_segment())) {
            const auto segment = next_segment();
            if (!segment)
                return count ? count : WORK_DONE;
            if (segment->length <= capacity - count) {
                render(*segment, sensor + count, receiver + count);
                count += segment->length;
            } else {
                d_sensor.resize(segment->length);
                d_receiver.resize(segment->length);
                render(*segment, d_sensor.data(), d_receiver.data());
                d_handed_out = 0;
                count += hand_out(sensor + count, receiver + count, capacity - count);
            }
        }
        return count;
    }

private:
    //! Copies what is left of a segment that did not fit in the buffers, and returns how much.
    int hand_out(gr_complex* sensor, gr_complex* receiver, int capacity) {
        const int count = std::min<size_t>(capacity, d_sensor.size() - d_handed_out);
        std::copy_n(d_sensor.data() + d_handed_out, count, sensor);
        std::copy_n(d_receiver.data() + d_handed_out, count, receiver);
        d_handed_out += count;
        return count;
    }

    bool has_segment() {
        const gr::thread::scoped_lock lock(d_mutex);
        return !d_queue.empty();
    }

    //! Waits for one. Nothing, once the air has finished.
    std::optional<air_segment> next_segment() {
        gr::thread::scoped_lock lock(d_mutex);
        if (d_queue.empty() && (!d_asked || !d_lockstep))
            message_port_pub(d_drained_port, pmt::PMT_T);
        d_asked = true;
        // Stopping the flowgraph interrupts this wait.
        d_changed.wait(lock, [this] { return d_finished || !d_queue.empty(); });
        if (d_queue.empty())
            return {};
        air_segment segment = std::move(d_queue.front());
        d_queue.pop_front();
        return segment;
    }

    //! Writes `count` samples of all but our own burst, from the segment's sample `first`.
    void render_others(const air_segment& segment,
                       int first,
                       int count,
                       gr_complex* sensor,
                       gr_complex* receiver) {
        gr_complex* const heard = d_tile.data();
        std::memset(static_cast<void*>(heard), 0, count * sizeof(gr_complex));
        for (const auto& [user, on, off] : segment.busy)
            if (const int from = std::max(on - first, 0), to = std::min(off - first, count);
                from < to)
                d_scene.add_user(heard + from, to - from, d_time + first + from, user);
        d_scene.add_background(heard, count, d_time + first);
        for (const auto& [burst, start] : segment.peers)
            add_peer(heard, burst, start - first, count);
        d_noise.add(sensor + first, heard, count, d_random);
        d_noise.add(receiver + first, heard, count, d_random);
    }

    void render(const air_segment& segment, gr_complex* sensor, gr_complex* receiver) {
        const int length = segment.length, tile = d_tile.size();
        for (int first = 0; first < length; first += tile)
            render_others(segment, first, std::min(tile, length - first), sensor, receiver);
        if (pmt::is_c32vector(segment.burst))
            add_burst(segment, sensor, receiver);
        d_sensor_front.apply(sensor, length, d_time);
        d_receiver_front.apply(receiver, length, d_time);
        d_time += length;
    }

    void add_peer(gr_complex* heard, const pmt::pmt_t& burst, int start, int length) {
        size_t size = 0;
        const gr_complex* samples = pmt::c32vector_elements(burst, size);
        const int first = std::max(start, 0),
                  end = std::min<int64_t>(start + int64_t(size), length);
        if (first < end)
            add_scaled(heard + first, samples + (first - start), d_peer, end - first);
    }

    //! Adds the image, mirrored about the local oscillator, and the oscillator's own leak.
    void add_leaks(gr_complex* radiated, const gr_complex* burst, int count, bool image_heard) {
        d_leak.resize(count);
        if (image_heard) {
            volk_32fc_conjugate_32fc(d_leak.data(), burst, count);
            rotate(d_leak.data(), d_leak.data(), count, 2 * d_lo, 0);
            add_scaled(radiated, d_leak.data(), d_image, count);
        }
        if (d_carrier > 0 && std::abs(d_lo) < 0.5) {
            std::fill_n(d_leak.begin(), count, d_carrier);
            rotate(d_leak.data(), d_leak.data(), count, d_lo, 0);
            add_to(radiated, d_leak.data(), count);
        }
    }

    //! The sensor stands beside the transmitter, so only the receiver's copy fades.
    void add_burst(const air_segment& segment, gr_complex* sensor, gr_complex* receiver) {
        size_t size = 0;
        const gr_complex* burst = pmt::c32vector_elements(segment.burst, size);
        const int count = std::min<size_t>(size, segment.length);
        d_radiated.assign(burst, burst + count);
        add_leaks(d_radiated.data(), burst, count, segment.image_heard);
        add_scaled(sensor, d_radiated.data(), d_secondary, count);
        rotate(d_radiated.data(), d_radiated.data(), count, d_carrier_offset, d_random.uniform());
        if (d_paths.active()) {
            d_radiated = d_paths.apply(d_radiated.data(), count, d_time);
            d_radiated.erase(d_radiated.begin(), d_radiated.begin() + multipath::lead);
        }
        const int arriving = std::min<size_t>(d_radiated.size(), segment.length);
        add_scaled(receiver, d_radiated.data(), d_secondary * segment.gain, arriving);
    }

    scene d_scene;
    const uint64_t d_start, d_seed;
    const bool d_lockstep;
    const float d_secondary, d_peer, d_image, d_carrier;
    const double d_lo, d_carrier_offset;
    const multipath d_paths;
    const noise_pool d_noise;
    const pmt::pmt_t d_drained_port = pmt::mp("drained");
    random_bits d_random;
    front_end d_sensor_front, d_receiver_front;
    std::vector<gr_complex> d_leak, d_radiated, d_sensor, d_receiver;
    // Signals are summed in so few samples at a time that they stay in the fastest cache.
    volk::vector<gr_complex> d_tile = volk::vector<gr_complex>(1536);
    uint64_t d_time = 0;
    size_t d_handed_out = 0;

    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::deque<air_segment> d_queue;
    bool d_finished = false, d_asked = false;
};

} // namespace

air_source::sptr air_source::make(const std::map<std::string, double>& numbers,
                                  const std::string& directory,
                                  uint64_t start,
                                  uint64_t seed,
                                  bool lockstep) {
    return gnuradio::make_block_sptr<air_source_impl>(numbers, directory, start, seed, lockstep);
}

} // namespace gr::osa
