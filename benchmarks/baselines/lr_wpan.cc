// The share of broadcasts that ns-3's IEEE 802.15.4 radios deliver. benchmarks/channel.py builds and runs it.
//
// Standard input: the bytes of a message, the rounds, the range, and then x and y for each radio.
// In each round of 100 ms, every radio broadcasts one message at a random time. A long message is cut into
// frames, and counts where all of them arrive.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <cstring>
#include <iostream>
#include <map>

using namespace ns3;

static const uint32_t FRAME_BODY = 116;
static std::map<std::pair<size_t, uint32_t>, uint32_t> bytesHeard;  // by receiver and message

static void Hear(size_t receiver, McpsDataIndicationParams, Ptr<Packet> frame) {
    uint32_t message;
    frame->CopyData(reinterpret_cast<uint8_t*>(&message), sizeof message);
    bytesHeard[{receiver, message}] += frame->GetSize();
}

static void Broadcast(Ptr<LrWpanMac> mac, uint32_t message, uint32_t size) {
    McpsDataRequestParams request;
    request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
    request.m_dstAddr = Mac16Address("ff:ff");
    uint8_t body[FRAME_BODY] = {};
    std::memcpy(body, &message, sizeof message);
    for (uint32_t sent = 0; sent < size; sent += FRAME_BODY) {
        mac->McpsDataRequest(request, Create<Packet>(body, std::min(FRAME_BODY, size - sent)));
    }
}

int main() {
    uint32_t size, rounds;
    double range, x, y;
    std::cin >> size >> rounds >> range;
    std::vector<Vector> places;
    while (std::cin >> x >> y) places.emplace_back(x, y, 0);

    auto reach = CreateObject<RangePropagationLossModel>();
    reach->SetAttribute("MaxRange", DoubleValue(range));
    auto channel = CreateObject<SingleModelSpectrumChannel>();
    channel->AddPropagationLossModel(reach);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

    auto random = CreateObject<UniformRandomVariable>();
    uint32_t messages = 0, links = 0;
    for (size_t radio = 0; radio < places.size(); radio++) {
        auto device = CreateObject<LrWpanNetDevice>();
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(places[radio]);
        device->SetAddress(Mac16Address::Allocate());
        device->SetChannel(channel);
        CreateObject<Node>()->AddDevice(device);
        device->GetPhy()->SetMobility(place);
        device->GetMac()->SetMcpsDataIndicationCallback(MakeBoundCallback(&Hear, radio));
        for (uint32_t round = 0; round < rounds; round++) {
            Time when = Seconds(0.1 * (round + random->GetValue()));
            Simulator::Schedule(when, &Broadcast, device->GetMac(), messages++, size);
        }
        for (size_t other = 0; other < places.size(); other++) {
            links += other != radio && CalculateDistance(places[radio], places[other]) <= range;
        }
    }
    Simulator::Run();
    Simulator::Destroy();

    double whole = 0;
    for (auto& [_, heard] : bytesHeard) whole += heard == size;
    std::cout << whole / links / rounds << "\n";
}
