#!/bin/sh
# Tells installation scripts to start no service.
exit 101
