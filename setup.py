from setuptools import setup

setup(cffi_modules=["flight/build_binding.py:ffi"])
