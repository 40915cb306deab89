# Two switches, which are Linux bridges, are joined by two trunks that each carry VLANs 10 and 20. The trunks make a
# loop, in which a broadcast would circle for ever. Spanning tree blocks one end of one, and opens it when the other
# trunk fails. There is a tree for each VLAN.
#
#   red1  (VLAN 10) --+        +-- trunk-a --+       +-- red2  (VLAN 10)
#                     +- left -+             +- right
#   blue1 (VLAN 20) --+        +-- trunk-b --+       +-- blue2 (VLAN 20)
#
# All four hosts are in one IP network, so only the VLANs keep red from blue. trunk-a.pcap shows the tags and the BPDUs.
domains:
  # A hub is a plain cable. A domain that learnt addresses would be one more switch, and one that spanning tree misses.
  trunk-a: { hub: true, capture: true }
  trunk-b: { hub: true }
  red1:
  red2:
  blue1:
  blue2:

x-switch: &switch
  files:
    /etc/add-vlan:
      text: |
        # add-vlan ID PORT PRIORITY: the bridge with the lowest priority becomes the root of the tree.
        brctl addbr vlan$1
        cd /sys/class/net/vlan$1/bridge
        echo $3 >priority
        echo 400 >forward_delay # in hundredths of a second
        echo 1 >stp_state
        brctl addif vlan$1 $2
        for trunk in eth0 eth1; do
          ip link add link $trunk name $trunk.$1 type vlan id $1
          brctl addif vlan$1 $trunk.$1
          ip link set $trunk.$1 up
        done
        ip link set vlan$1 up

machines:
  left:
    <<: *switch
    nics: [trunk-a, trunk-b, red1, blue1]
    start: [sh -e /etc/add-vlan 10 eth2 4096, sh -e /etc/add-vlan 20 eth3 4096]
  right:
    <<: *switch
    nics: [trunk-a, trunk-b, red2, blue2]
    start: [sh -e /etc/add-vlan 10 eth2 8192, sh -e /etc/add-vlan 20 eth3 8192]
  red1: { nics: [{ domain: red1, ip: 10.0.0.1/24 }] }
  red2: { nics: [{ domain: red2, ip: 10.0.0.2/24 }] }
  blue1: { nics: [{ domain: blue1, ip: 10.0.0.3/24 }] }
  blue2: { nics: [{ domain: blue2, ip: 10.0.0.4/24 }] }

steps:
  # A port listens and learns for a forward delay each before it carries anything.
  - { machine: red1, run: ping -c 1 -W 1 10.0.0.2, retry: 30s }
  - { machine: blue1, run: ping -c 1 -W 1 10.0.0.4, retry: 10s }
  - { machine: red1, run: ping -c 1 -W 1 10.0.0.4, exit: 1 }
  # 3 is forwarding, and 4 is blocking.
  - { machine: right, run: "cd /sys/class/net; echo $(cat eth0.10/brport/state eth1.10/brport/state)", expect: 3 4 }

  - { link: "right:eth0", state: down }
  - { machine: red1, run: ping -c 1 -W 1 10.0.0.2, exit: 1 }
  - { machine: red1, run: ping -c 1 -W 1 10.0.0.2, retry: 1m }
  - { machine: right, run: cat /sys/class/net/eth1.10/brport/state, expect: 3 }
