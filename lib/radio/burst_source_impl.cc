#include "burst_source.h"
#include "common/dsp.h"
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

class burst_source_impl : public burst_source {
public:
    burst_source_impl(int max_samples, int buffer_samples, double buffer_s)
        : sync_block("burst_source",
                     io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_buffer_samples(buffer_samples), d_buffer_s(buffer_s) {
        message_port_register_out(d_handed_port);
        // A piece leaves in one call, so it is never held up half-way.
        set_min_output_buffer(0, 4 * (buffer_s > 0 ? buffer_samples : max_samples) + 8192);
    }

    void offer(long slot, pmt::pmt_t samples, const burst_terms& terms) override {
        const gr::thread::scoped_lock lock(d_mutex);
        if (d_waiting)
            report(d_waiting->slot, "late");
        d_waiting = burst{slot, std::move(samples), terms};
        d_changed.notify_one();
    }

    double drained_at() override {
        const gr::thread::scoped_lock lock(d_mutex);
        return d_drained_at;
    }

    bool start() override {
        const gr::thread::scoped_lock lock(d_mutex);
        d_waiting.reset();
        d_sending.reset();
        d_drained_at = -never;
        return true;
    }

    int work(int capacity, gr_vector_const_void_star&, gr_vector_void_star& outputs) override {
        gr::thread::scoped_lock lock(d_mutex);
        // A source that returns nothing is put to sleep for 250 ms, so wait for the next.
        for (;;) {
            if (d_sending)
                await_sink(lock);
            if (!d_sending)
                await_burst(lock);
            const int count = d_buffer_s > 0 ? d_buffer_samples : length(*d_sending);
            const bool fresh = d_given == 0;
            if (count > capacity ||
                (fresh && (host_now() > d_sending->terms.deadline || !drained()))) {
                give_up(fresh ? "late" : "underflow");
                continue;
            }
            give(static_cast<gr_complex*>(outputs[0]), count);
            return count;
        }
    }

private:
    struct burst {
        long slot;
        pmt::pmt_t samples;
        burst_terms terms;
    };

    static int length(const burst& whole) {
        return whole.terms.lead_samples + pmt::length(whole.samples);
    }

    //! Writes the next `count` samples of the burst being sent, with zeros before and after it.
    void give(gr_complex* out, int count) {
        const burst_terms& terms = d_sending->terms;
        size_t size = 0;
        const gr_complex* samples = pmt::c32vector_elements(d_sending->samples, size);
        const int zeros = std::clamp(terms.lead_samples - d_given, 0, count);
        const int first = std::max(d_given - terms.lead_samples, 0);
        const int taken = std::min<int>(size - first, count - zeros);
        std::fill_n(out, zeros, 0);
        std::fill(std::copy_n(samples + first, taken, out + zeros), out + count, 0);
        if (terms.shift != 0)
            rotate(out + zeros, out + zeros, taken, terms.shift, std::fmod(terms.shift * first, 1));
        if (d_given == 0) {
            for (auto tags = terms.tags; pmt::is_pair(tags); tags = pmt::cdr(tags))
                add_item_tag(0, nitems_written(0), pmt::caar(tags), pmt::cdar(tags));
            report(d_sending->slot, nullptr);
        }
        d_given += count;
        d_drained_at = never;
        if (d_buffer_s == 0)
            d_sending.reset();
    }

    void give_up(const char* fault) {
        report(d_sending->slot, fault);
        d_sending.reset();
    }

    //! Waits for the sink to take the last buffer, and ends the burst if it is whole or too late.
    //! Stopping the flowgraph interrupts this wait and the next.
    void await_sink(gr::thread::scoped_lock& lock) {
        while (!drained())
            d_changed.timed_wait(lock, boost::posix_time::microseconds(200));
        // Each buffer may be taken one buffer's time later than the one before.
        const double allowed_s = (d_given / d_buffer_samples - 1) * d_buffer_s;
        if (host_now() > d_sending->terms.overrun_at + allowed_s)
            give_up("overrun");
        else if (d_given >= length(*d_sending))
            d_sending.reset();
    }

    void await_burst(gr::thread::scoped_lock& lock) {
        while (!d_waiting) {
            if (d_drained_at == never && drained())
                d_drained_at = host_now();
            if (d_drained_at == never)
                d_changed.timed_wait(lock, boost::posix_time::milliseconds(1));
            else
                d_changed.wait(lock);
        }
        d_sending = std::exchange(d_waiting, std::nullopt);
        d_given = 0;
    }

    bool drained() {
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock lock(*buffer->mutex());
        return buffer->space_available() == int(buffer->bufsize()) - 1;
    }

    //! `fault` is the flag to set, or null for a burst that was started in time.
    void report(long slot, const char* fault) {
        auto dict = pmt::dict_add(pmt::make_dict(), pmt::mp("slot"), pmt::from_long(slot));
        if (fault)
            dict = pmt::dict_add(dict, pmt::mp(fault), pmt::PMT_T);
        message_port_pub(d_handed_port,
                         pmt::dict_add(dict, pmt::mp("at"), pmt::from_double(host_now())));
    }

    const int d_buffer_samples;
    const double d_buffer_s;
    const pmt::pmt_t d_handed_port = pmt::mp("handed");
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::optional<burst> d_waiting, d_sending;
    // The samples of d_sending, zeros included, that the sink has been given.
    int d_given = 0;
    double d_drained_at = -never;
};

} // namespace

burst_source::sptr burst_source::make(int max_samples, int buffer_samples, double buffer_s) {
    if (max_samples < 1 || buffer_samples < 1)
        throw std::invalid_argument("burst_source: sizes must be positive");
    return gnuradio::make_block_sptr<burst_source_impl>(max_samples, buffer_samples, buffer_s);
}

} // namespace gr::osa
