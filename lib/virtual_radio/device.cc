// The SoapySDR driver `osa_virtual`. UHD reaches it through SoapyUHD's bridge.
#include "receiver.h"
#include "transmitter.h"
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

namespace gr::osa {
namespace {

using SoapySDR::Kwargs, SoapySDR::Range, SoapySDR::RangeList, SoapySDR::Stream;
using names = std::vector<std::string>;

class virtual_radio : public SoapySDR::Device {
public:
    explicit virtual_radio(const Kwargs& args)
        : d_radio(args), d_receiver(d_air, d_radio), d_transmitter(d_air, d_radio) {}

    std::string getDriverKey() const override { return "osa_virtual"; }
    std::string getHardwareKey() const override { return d_radio.hardware(); }
    Kwargs getHardwareInfo() const override { return {{"serial", d_radio.serial}}; }
    size_t getNumChannels(int direction) const override {
        return direction == SOAPY_SDR_RX || d_radio.usrp || d_radio.hackrf;
    }
    bool getFullDuplex(int, size_t) const override { return d_radio.usrp; }
    names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    size_t getStreamMTU(Stream*) const override { return d_radio.buffer_samples(); }

    Stream* setupStream(int direction,
                        const std::string& format,
                        const std::vector<size_t>&,
                        const Kwargs& args) override {
        if (format != SOAPY_SDR_CF32)
            throw std::invalid_argument("the virtual radio streams complex floats only");
        if (d_radio.hackrf && d_sides[1 - direction].open)
            throw std::runtime_error("a HackRF is half duplex: sense with a second radio");
        if (direction == SOAPY_SDR_TX) {
            const auto policy = args.find("underflow_policy");
            d_transmitter.drop_late_bursts(policy != args.end() && policy->second == "next_burst");
        } else if (d_radio.usrp) {
            d_receiver.set_packet_samples(number(args, "spp", d_radio.buffer_samples()));
        }
        d_sides[direction].open = true;
        return reinterpret_cast<Stream*>(&d_sides[direction]);
    }

    void closeStream(Stream* stream) override { reinterpret_cast<side*>(stream)->open = false; }

    int activateStream(Stream* stream, int, long long, size_t) override {
        if (receives(stream))
            d_receiver.activate();
        else
            d_transmitter.set_active(true);
        return 0;
    }

    int deactivateStream(Stream* stream, int, long long) override {
        if (receives(stream))
            d_receiver.deactivate();
        else
            d_transmitter.set_active(false);
        return 0;
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time,
                   long wait_us) override {
        auto* out = static_cast<gr_complex*>(buffers[0]);
        return d_receiver.read(out, count, flags, time, wait_us * 1e-6);
    }

    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time,
                    long wait_us) override {
        const auto* in = static_cast<const gr_complex*>(buffers[0]);
        return in ? d_transmitter.write(in, count, flags, time, wait_us * 1e-6) : count;
    }

    int readStreamStatus(
        Stream*, size_t& channels, int& flags, long long& time, long wait_us) override {
        channels = 1;
        return d_transmitter.status(flags, time, wait_us * 1e-6);
    }

    names listAntennas(int, size_t) const override { return {"TX/RX", "RX2", "RX"}; }
    names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int direction, size_t, const std::string&) const override {
        return d_radio.gains(direction == SOAPY_SDR_TX);
    }
    RangeList getBandwidthRange(int, size_t) const override { return {{0, 1e9}}; }
    names listSensors(int, size_t) const override { return {"lo_locked"}; }
    std::string readSensor(int, size_t, const std::string&) const override { return "true"; }
    double getMasterClockRate() const override { return d_air.rate(); }

    void setGain(int direction, size_t, const std::string&, double gain) override {
        d_sides[direction].gain = gain;
        if (direction == SOAPY_SDR_RX)
            d_receiver.set_gain(gain);
        else
            d_transmitter.set_gain(gain);
    }

    double getGain(int direction, size_t, const std::string&) const override {
        return d_sides[direction].gain;
    }

    names listFrequencies(int, size_t) const override {
        return d_radio.usrp ? names{"RF", "BB"} : names{"RF"};
    }

    RangeList getFrequencyRange(int, size_t, const std::string& name) const override {
        return {name == "RF" ? Range(1e6, 6e9) : Range(-61.44e6, 61.44e6)};
    }

    void setFrequency(
        int direction, size_t, const std::string& name, double hz, const Kwargs&) override {
        side& tuned = d_sides[direction];
        double& part = name == "RF" ? tuned.rf_hz : tuned.dsp_hz;
        if (std::exchange(part, hz) == hz)
            return;
        if (direction == SOAPY_SDR_RX)
            d_receiver.tune(tuned.rf_hz - tuned.dsp_hz);
        else
            d_transmitter.tune(tuned.rf_hz + tuned.dsp_hz, tuned.rf_hz, d_command_time);
    }

    double getFrequency(int direction, size_t, const std::string& name) const override {
        return name == "RF" ? d_sides[direction].rf_hz : d_sides[direction].dsp_hz;
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_radio.rates(); }
    double getSampleRate(int direction, size_t) const override {
        return d_air.rate() * d_sides[direction].oversampling;
    }

    void setSampleRate(int direction, size_t, double rate) override {
        const int factor = direction == SOAPY_SDR_TX ? std::lround(rate / d_air.rate()) : 1;
        if (factor < 1 || std::abs(rate / (factor * d_air.rate()) - 1) > 1e-9)
            throw std::invalid_argument("the virtual radio receives at its air's sample rate, and "
                                        "transmits at a whole multiple of it");
        d_sides[direction].oversampling = factor;
        if (direction == SOAPY_SDR_TX)
            d_transmitter.set_oversampling(factor);
    }

    bool hasHardwareTime(const std::string&) const override { return !d_radio.hackrf; }
    long long getHardwareTime(const std::string&) const override {
        return d_air.nanoseconds(d_air.now());
    }

    // The clock is the air's, and cannot be set.
    void setHardwareTime(long long time, const std::string& what) override {
        if (what == "CMD" && d_radio.usrp)
            d_command_time = d_air.at(time);
    }

private:
    struct side {
        bool open = false;
        double rf_hz = 0, dsp_hz = 0, gain = 0;
        int oversampling = 1;
    };

    bool receives(Stream* stream) const {
        return reinterpret_cast<side*>(stream) == &d_sides[SOAPY_SDR_RX];
    }

    air d_air;
    const radio_profile d_radio;
    virtual_receiver d_receiver;
    virtual_transmitter d_transmitter;
    side d_sides[2];
    int64_t d_command_time = 0;
};

//! Answers only when named, so that it never stands in for a real radio that is missing.
SoapySDR::KwargsList find(const Kwargs& args) {
    Kwargs found = args;
    found.insert({{"serial", "A"}, {"kind", "usrp"}});
    const std::string &serial = found["serial"], &kind = found["kind"];
    const bool plain = std::all_of(serial.begin(), serial.end(), [](char c) { return isalnum(c); });
    if (found["driver"] != "osa_virtual" || !plain ||
        (kind != "usrp" && kind != "hackrf" && kind != "rtlsdr"))
        return {};
    return {found};
}

SoapySDR::Device* make(const Kwargs& args) {
    const auto found = find(args);
    if (found.empty())
        throw std::runtime_error("no such virtual radio: kind is usrp, hackrf or rtlsdr");
    return new virtual_radio(found[0]);
}

const SoapySDR::Registry registered("osa_virtual", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::osa
