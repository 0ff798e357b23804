#include "air_source.h"
#include "synthesis.h"
#include <deque>
#include <gnuradio/io_signature.h>
#include <gnuradio/thread/thread.h>

namespace gr::osa {
namespace {

class air_source_impl : public air_source {
public:
    air_source_impl(const std::vector<double>& frequencies,
                    double spacing,
                    float noise,
                    float primary,
                    float secondary,
                    float dc,
                    double carrier_offset,
                    uint64_t seed,
                    bool lockstep)
        : sync_block("air_source",
                     io_signature::make(0, 0, 0),
                     io_signature::make(2, 2, sizeof(gr_complex))),
          d_frequencies(frequencies), d_secondary(secondary), d_carrier_offset(carrier_offset),
          d_seed(seed), d_lockstep(lockstep), d_random(seed), d_noise(noise, dc * phasor(0.1)),
          d_primary(spacing, primary) {
        message_port_register_out(d_drained_port);
        for (int port : {0, 1})
            set_min_output_buffer(port, 65536);
    }

    void push(air_segment segment) override {
        if (segment.length < 1 || segment.onsets.size() != d_frequencies.size())
            throw std::invalid_argument("air_source: a segment needs a length and every onset");
        const gr::thread::scoped_lock lock(d_mutex);
        d_queue.push_back(std::move(segment));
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
        d_time = d_copied = 0;
        d_random = random_bits(d_seed);
        return true;
    }

    int work(int capacity, gr_vector_const_void_star&, gr_vector_void_star& outputs) override {
        if (d_copied == d_sensor.size() && !render_next())
            return WORK_DONE;
        const int count = std::min<size_t>(capacity, d_sensor.size() - d_copied);
        std::copy_n(&d_sensor[d_copied], count, static_cast<gr_complex*>(outputs[0]));
        std::copy_n(&d_receiver[d_copied], count, static_cast<gr_complex*>(outputs[1]));
        d_copied += count;
        return count;
    }

private:
    bool render_next() {
        gr::thread::scoped_lock lock(d_mutex);
        if (d_queue.empty() && (!d_asked || !d_lockstep))
            message_port_pub(d_drained_port, pmt::PMT_T);
        d_asked = true;
        // Stopping the flowgraph interrupts this wait.
        d_changed.wait(lock, [this] { return d_finished || !d_queue.empty(); });
        if (d_queue.empty())
            return false;
        const air_segment segment = std::move(d_queue.front());
        d_queue.pop_front();
        lock.unlock();
        render(segment);
        return true;
    }

    void render(const air_segment& segment) {
        const int length = segment.length;
        d_signal.assign(length, 0);
        for (size_t channel = 0; channel < d_frequencies.size(); ++channel)
            if (const int on = std::max(segment.onsets[channel], 0); on < length)
                d_primary.add(
                    &d_signal[on], length - on, d_time + on, channel, d_frequencies[channel]);
        for (auto* heard : {&d_sensor, &d_receiver}) {
            heard->resize(length);
            d_noise.fill(heard->data(), length, d_random);
            add_to(heard->data(), d_signal.data(), length);
        }
        if (pmt::is_c32vector(segment.burst))
            add_burst(segment);
        d_time += length;
        d_copied = 0;
    }

    void add_burst(const air_segment& segment) {
        size_t size = 0;
        const gr_complex* burst = pmt::c32vector_elements(segment.burst, size);
        const int count = std::min<size_t>(size, segment.length);
        rotate(d_signal.data(), burst, count, d_carrier_offset, d_random.uniform());
        const gr_complex path = d_secondary * segment.gain;
        for (int i = 0; i < count; ++i) {
            d_sensor[i] += d_secondary * burst[i];
            d_receiver[i] += path * d_signal[i];
        }
    }

    const std::vector<double> d_frequencies;
    const float d_secondary;
    const double d_carrier_offset;
    const uint64_t d_seed;
    const bool d_lockstep;
    const pmt::pmt_t d_drained_port = pmt::mp("drained");
    random_bits d_random;
    noise_pool d_noise;
    primary_waveform d_primary;
    std::vector<gr_complex> d_signal, d_sensor, d_receiver;
    uint64_t d_time = 0;
    size_t d_copied = 0;

    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::deque<air_segment> d_queue;
    bool d_finished = false, d_asked = false;
};

} // namespace

air_source::sptr air_source::make(const std::vector<double>& frequencies,
                                  double spacing,
                                  float noise,
                                  float primary,
                                  float secondary,
                                  float dc,
                                  double carrier_offset,
                                  uint64_t seed,
                                  bool lockstep) {
    return gnuradio::make_block_sptr<air_source_impl>(
        frequencies, spacing, noise, primary, secondary, dc, carrier_offset, seed, lockstep);
}

} // namespace gr::osa
