# A client with no disk. Its adapter's ROM gets an address and the name of a boot file from the gateway, and fetches
# that by TFTP. Here it is an iPXE script, which loads memtest86+ from the server. To boot pxelinux.0 or a kernel
# instead, put it in the same folder.
domains:
  lan:
    capture: true
    gateway: { ip: 192.168.0.1/24, nat: false, tftp: { root: ./pxe, file: boot.ipxe } }

machines:
  server:
    nics: [{ domain: lan, ip: 192.168.0.2/24 }]
    packages: [memtest86+]
    start: [httpd -h /boot]
  client:
    boot: n
    memory: 32M
    nics: [lan]

steps:
  - { machine: client, console: Memtest86+, timeout: 2m }
