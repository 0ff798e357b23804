#include "burst_source.h"
#include "common/slot_clock.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/thread/thread.h>
#include <optional>
#include <utility>

namespace gr::osa {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

int round_up(int count, int multiple) {
    return (count + multiple - 1) / multiple * multiple;
}

class burst_source_impl : public burst_source {
public:
    burst_source_impl(int max_samples, int pad_to)
        : sync_block("burst_source",
                     io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_pad_to(pad_to) {
        message_port_register_out(d_handed_port);
        // A burst leaves in one call, so it is never held up half-way.
        set_min_output_buffer(0, 4 * round_up(max_samples, pad_to) + 8192);
    }

    void offer(long slot, pmt::pmt_t samples, pmt::pmt_t tags, double deadline) override {
        const gr::thread::scoped_lock lock(d_mutex);
        if (d_waiting)
            report(d_waiting->slot, true);
        d_waiting = burst{slot, std::move(samples), std::move(tags), deadline};
        d_changed.notify_one();
    }

    double drained_at() override {
        const gr::thread::scoped_lock lock(d_mutex);
        return d_drained_at;
    }

    bool start() override {
        const gr::thread::scoped_lock lock(d_mutex);
        d_waiting.reset();
        d_drained_at = -never;
        return true;
    }

    int work(int capacity, gr_vector_const_void_star&, gr_vector_void_star& outputs) override {
        gr::thread::scoped_lock lock(d_mutex);
        // A source that returns nothing is put to sleep for 250 ms, so wait for the next.
        for (;;) {
            const burst next = await_burst(lock);
            size_t size = 0;
            const gr_complex* samples = pmt::c32vector_elements(next.samples, size);
            const int padded = round_up(size, d_pad_to);
            if (host_now() > next.deadline || padded > capacity || !drained()) {
                report(next.slot, true);
                continue;
            }
            auto* out = static_cast<gr_complex*>(outputs[0]);
            std::fill(std::copy_n(samples, size, out), out + padded, 0);
            for (auto tags = next.tags; pmt::is_pair(tags); tags = pmt::cdr(tags))
                add_item_tag(0, nitems_written(0), pmt::caar(tags), pmt::cdar(tags));
            d_drained_at = never;
            report(next.slot, false);
            return padded;
        }
    }

private:
    struct burst {
        long slot;
        pmt::pmt_t samples, tags;
        double deadline;
    };

    //! Stopping the flowgraph interrupts these waits.
    burst await_burst(gr::thread::scoped_lock& lock) {
        while (!d_waiting) {
            if (d_drained_at == never && drained())
                d_drained_at = host_now();
            if (d_drained_at == never)
                d_changed.timed_wait(lock, boost::posix_time::milliseconds(1));
            else
                d_changed.wait(lock);
        }
        return *std::exchange(d_waiting, std::nullopt);
    }

    bool drained() {
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        return buffer->space_available() == int(buffer->bufsize()) - 1;
    }

    void report(long slot, bool late) {
        auto dict = pmt::dict_add(pmt::make_dict(), pmt::mp("slot"), pmt::from_long(slot));
        dict = pmt::dict_add(dict, pmt::mp("late"), pmt::from_bool(late));
        message_port_pub(d_handed_port,
                         pmt::dict_add(dict, pmt::mp("at"), pmt::from_double(host_now())));
    }

    const int d_pad_to;
    const pmt::pmt_t d_handed_port = pmt::mp("handed");
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::optional<burst> d_waiting;
    double d_drained_at = -never;
};

} // namespace

burst_source::sptr burst_source::make(int max_samples, int pad_to) {
    if (max_samples < 1 || pad_to < 1)
        throw std::invalid_argument("burst_source: sizes must be positive");
    return gnuradio::make_block_sptr<burst_source_impl>(max_samples, pad_to);
}

} // namespace gr::osa
