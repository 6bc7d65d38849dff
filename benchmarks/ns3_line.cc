// The simulator benchmark's peer: constant-rate UDP streams along a line of links.
// Arguments: links, streams, packets a stream. Prints the packets received and the CPU seconds.

#include <ns3/applications-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-module.h>
#include <ns3/traffic-control-helper.h>

#include <cstdlib>
#include <ctime>
#include <iostream>

using namespace ns3;

int main(int argc, char** argv) {
    if (argc != 4) return 2;
    const int links = std::atoi(argv[1]), streams = std::atoi(argv[2]), packets = std::atoi(argv[3]);

    NodeContainer nodes(links + 1);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.Install(nodes);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("100Mbps"));
    link.SetChannelAttribute("Delay", StringValue("1ms"));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    Ipv4Address last;
    for (int hop = 0; hop < links; hop++) {
        NetDeviceContainer devices = link.Install(nodes.Get(hop), nodes.Get(hop + 1));
        last = addresses.Assign(devices).GetAddress(1);
        addresses.NewNetwork();
        TrafficControlHelper().Uninstall(devices);  // a plain queue, and no time spent on FqCoDel
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();

    ApplicationContainer servers;
    for (int stream = 0; stream < streams; stream++) {
        servers.Add(UdpServerHelper(5000 + stream).Install(nodes.Get(links)));
        UdpClientHelper client(last, 5000 + stream);
        client.SetAttribute("MaxPackets", UintegerValue(packets));
        client.SetAttribute("Interval", TimeValue(MilliSeconds(1)));
        client.SetAttribute("PacketSize", UintegerValue(1000 - 28));
        client.Install(nodes.Get(0));
    }

    const std::clock_t start = std::clock();
    Simulator::Run();
    const double cpu_s = double(std::clock() - start) / CLOCKS_PER_SEC;

    uint64_t received = 0;
    for (int stream = 0; stream < streams; stream++) {
        received += DynamicCast<UdpServer>(servers.Get(stream))->GetReceived();
    }
    std::cout << received << " " << cpu_s << "\n";
    Simulator::Destroy();
}
