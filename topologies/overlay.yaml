# Two sites share one Ethernet segment over links that are neither reliable nor private. It takes three layers:
#
#   vx0    192.168.0.0/24  VXLAN carries Ethernet frames in UDP
#   wg0    10.1.0.0/24     WireGuard encrypts IP packets
#   bond0  10.0.0.0/24     Bonding makes two cables into one link, and uses the second when the first fails
#
# Each layer's header comes off the MTU of the next. The captures hold WireGuard's packets, and nothing of their contents.
domains:
  main: { capture: true }
  spare: { capture: true }

defaults:
  packages: [iproute2, wireguard-tools]
  nics: [main, spare]
  files:
    /etc/layers:
      text: |
        ip link add bond0 type bond mode active-backup miimon 100
        for cable in eth0 eth1; do
          ip link set $cable down
          ip link set $cable master bond0
        done
        ip address add 10.0.0.$SELF/24 dev bond0
        ip link set bond0 up

        ip link add wg0 type wireguard
        echo $KEY | wg set wg0 listen-port 51820 private-key /dev/stdin \
          peer $PEER_KEY endpoint 10.0.0.$PEER:51820 allowed-ips 10.1.0.$PEER/32
        ip address add 10.1.0.$SELF/24 dev wg0
        ip link set wg0 up

        ip link add vx0 type vxlan id 42 dev wg0 remote 10.1.0.$PEER dstport 4789
        ip address add 192.168.0.$SELF/24 dev vx0
        ip link set vx0 up
    /www/index.html: { text: "A secret\n" }
  start: [sh -e /etc/layers, httpd -h /www]

# `wg genkey` makes a key, and `wg pubkey` the one to give to peers. These are for this example only.
machines:
  west:
    env:
      SELF: 1
      PEER: 2
      KEY: 0NZYfmsflQXEhZLOGCJAr1aoldT/afce8QJxHVaDvlY=
      PEER_KEY: wEqGPqaVWwP1x+sr0DiAo0jDhD6NTFarVV82X5U/VFI=
  east:
    env:
      SELF: 2
      PEER: 1
      KEY: sKXVJXtj5k7yZW9VF2yWjDjVJENmchijrDKnpzLMelM=
      PEER_KEY: LtqixyWtOFGJbY2TchvXA300XTFrmh9/xzvvRm3dviw=

steps:
  - { machine: west, run: ping -c 1 -W 1 192.168.0.2, retry: 30s }
  - { machine: west, run: "wget -qO- http://192.168.0.2/", expect: A secret }
  - { machine: west, run: wg show, expect: latest handshake }
  - { machine: west, run: ip link show vx0, expect: mtu 1370 }
  - { machine: west, run: cat /proc/net/bonding/bond0, expect: "Currently Active Slave: eth0" }

  # The upper layers never learn of this.
  - { link: "west:eth0", state: down }
  - { link: "east:eth0", state: down }
  - { machine: west, run: cat /proc/net/bonding/bond0, expect: "Currently Active Slave: eth1", retry: 10s }
  - { machine: west, run: "wget -qO- http://192.168.0.2/", expect: A secret }
