apiVersion: v2
name: fedbridge
description: Signs your own users in to Huawei Cloud
version: 0.3.0
appVersion: 0.3.0
# For the pause before a pod stops, which an image without a shell cannot make itself.
kubeVersion: ">=1.30.0-0"
